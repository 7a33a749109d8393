"""The papers' tables as studies: run them, and read the stored results."""

from mono.replication._files import ResultFileError
from mono.replication._registry import study_names
from mono.replication._result import StudyResult, load
from mono.replication._runner import reproduce

__all__ = ["ResultFileError", "StudyResult", "load", "reproduce", "study_names"]
