"""The list of studies."""

import difflib
from functools import cache

from mono.core._errors import InputError
from mono.replication._study import Study
from mono.replication.studies import (
    birke_neumeyer_volgushev,
    calibration,
    general,
    hoderlein_su_white,
    horowitz,
    lee_linton_whang,
)


@cache
def all_studies() -> dict[str, Study]:
    """Every study by name, in the order of the notebooks."""
    papers = (
        lee_linton_whang,
        birke_neumeyer_volgushev,
        hoderlein_su_white,
        horowitz,
        calibration,
        general,
    )
    modules = (module for paper in papers for module in paper.MODULES)
    return {study.name: study for module in modules for study in module.studies()}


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
