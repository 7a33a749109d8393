"""Size and power of the defaults, on designs that the papers skip."""

from mono.replication.studies.calibration import _defaults

MODULES = (_defaults,)
