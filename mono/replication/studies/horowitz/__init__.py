"""Horowitz (1996)."""

from mono.replication.studies.horowitz import _coverage, _cox, _extensions, _tables

MODULES = (_tables, _coverage, _extensions, _cox)
