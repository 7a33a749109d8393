"""`python -m mono`."""

import os
import signal
import sys


def _stop(*_: object) -> None:
    os.write(2, b"mono: interrupted.\n")
    os._exit(130)


if __name__ == "__main__":
    # A compiled library that is interrupted as it loads would report a broken install.
    usual = signal.getsignal(signal.SIGINT)
    if usual is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _stop)
    from mono.cli._main import load_command, main

    try:
        load_command(sys.argv[1:])
    except ImportError as error:
        sys.exit(f"mono: error: {error}")
    try:
        signal.signal(signal.SIGINT, usual)
        sys.exit(main())
    except KeyboardInterrupt:
        _stop()
