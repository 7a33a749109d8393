"""The papers' tables as studies: run them, and read the stored results."""

from mono.replication._files import ResultFileError
from mono.replication._panels import panels, plot_against_printed
from mono.replication._registry import study_names
from mono.replication._result import StudyResult, load
from mono.replication._runner import reproduce
from mono.replication._scorecard import causes

__all__ = [
    "ResultFileError",
    "StudyResult",
    "causes",
    "load",
    "panels",
    "plot_against_printed",
    "reproduce",
    "study_names",
]
