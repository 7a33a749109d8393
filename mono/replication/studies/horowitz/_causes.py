"""Why printed cells differ."""

from mono.replication._causes import Cause

CAUSES: tuple[Cause, ...] = ()
