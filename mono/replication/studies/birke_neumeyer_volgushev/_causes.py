"""Why printed cells differ, and which are copies."""

from mono.replication._causes import Cause, Cells

# These columns repeat those of Tables 1 and 5.
COPIES = (
    Cells("bnv-table-4", {"parameter": [0]}),
    Cells("bnv-table-7", {"parameter": [0]}),
)
CAUSES: tuple[Cause, ...] = ()
