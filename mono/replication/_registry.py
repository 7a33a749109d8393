"""The list of studies."""

import difflib
from functools import cache

from mono.core._errors import InputError
from mono.replication import (
    _bnv_2017,
    _bnv_limit,
    _bnv_safety,
    _calibration,
    _horowitz_1996,
    _horowitz_coverage,
    _hsw_2011,
    _hsw_applications,
    _hsw_calibration,
    _hsw_probes,
    _llw_2008,
    _llw_2009,
)
from mono.replication._study import Study


@cache
def all_studies() -> dict[str, Study]:
    """Every study by name, in the order of the notebooks."""
    papers = (
        _llw_2009,
        _llw_2008,
        _bnv_2017,
        _bnv_limit,
        _bnv_safety,
        _hsw_2011,
        _hsw_applications,
        _hsw_probes,
        _hsw_calibration,
        _horowitz_1996,
        _horowitz_coverage,
        _calibration,
    )
    return {study.name: study for paper in papers for study in paper.studies()}


def study_names() -> list[str]:
    """The names that `reproduce` and `load` accept.

    Returns
    -------
    list of str

    Examples
    --------
    >>> from mono.replication import study_names
    >>> study_names()[0]
    'llw-table-1'
    """
    return list(all_studies())


def find_study(name: str) -> Study:
    """Look a study up, or name the nearest ones."""
    if name not in all_studies():
        close = difflib.get_close_matches(str(name), study_names())
        hint = f" Did you mean {' or '.join(close)}?" if close else ""
        raise InputError(
            f"there is no study {name!r}.{hint} `python -m mono reproduce --list` "
            "names them all."
        )
    return all_studies()[name]
