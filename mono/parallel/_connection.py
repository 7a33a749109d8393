"""Reaching a Dask scheduler by its address.

`Client(address)` alone falls short in three ways, which this module makes up for:

- It tries even an address that cannot be right, so `is_address` comes first.
- Its timeout does not cover a port that accepts a connection and stays silent.
- It logs a traceback beside each failure that mono reports in one line.
"""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from mono.parallel._distributed import Cluster

_CONNECT_SECONDS = 10


def is_address(address: object) -> bool:
    """Whether it names a host and a port. Without Dask, an ImportError says so."""
    try:
        import distributed.comm
    except ImportError as error:
        raise ImportError(
            f"a scheduler needs the extra mono[dask] ({error}). In mono's repository, "
            "run `pip install '.[dask]'`."
        ) from error
    if isinstance(address, str):
        with suppress(ValueError):
            host, port = distributed.comm.get_address_host_port(address)
            return bool(host) and 0 < port < 2**16
    return False


@contextmanager
def connect(address: str, wait: float) -> Iterator[Cluster]:
    """The cluster of the scheduler at `address`, through a client of our own."""
    from distributed import Client

    class BoundedClient(Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            super().start(callback_timeout=1.1 * _CONNECT_SECONDS, **options)

    with _quiet_log():
        try:
            client = BoundedClient(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:  # of any kind, if something else has that port
            raise ConnectionError(
                f"no Dask scheduler answered at {address} within {_CONNECT_SECONDS} "
                "seconds. Check that it is running, and that this is the address it "
                "printed."
            ) from error
        try:
            yield Cluster(client, address, wait)
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT_SECONDS)


@contextmanager
def _quiet_log() -> Iterator[None]:
    def critical(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    with ExitStack() as undo:
        for handler in logging.getLogger("distributed").handlers:
            handler.addFilter(critical)
            undo.callback(handler.removeFilter, critical)
        yield
