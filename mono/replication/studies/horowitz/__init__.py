"""Horowitz (1996)."""

from mono.replication.studies.horowitz import _coverage, _tables

MODULES = (_tables, _coverage)
