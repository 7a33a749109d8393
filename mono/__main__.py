"""`python -m mono`."""

import sys

from mono.cli._main import main

if __name__ == "__main__":
    sys.exit(main())
