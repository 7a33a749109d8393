"""Public data sets: eight bundled with the package, and two fetched on first use."""

from mono.datasets._bundled import (
    card,
    engel95,
    engel1857,
    k401ksubs,
    nhanes2,
    recid,
    strikes,
    wagepan,
)
from mono.datasets._fetched import DataUnavailableError, fetch_neal_johnson, fetch_psid

__all__ = [
    "DataUnavailableError",
    "card",
    "engel95",
    "engel1857",
    "fetch_neal_johnson",
    "fetch_psid",
    "k401ksubs",
    "nhanes2",
    "recid",
    "strikes",
    "wagepan",
]
