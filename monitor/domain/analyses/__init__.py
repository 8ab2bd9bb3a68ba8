"""Every analysis, declared by the `ANALYSIS` of one module here."""

import importlib
import pkgutil
from typing import NamedTuple

from monitor.domain.alert_kinds import AlertKind
from monitor.domain.analysis import Analysis

_FOUND: list[Analysis] = [
    importlib.import_module(f"{__name__}.{module.name}").ANALYSIS
    for module in pkgutil.iter_modules(__path__)
]
ANALYSES = {each.name: each for each in sorted(_FOUND, key=lambda each: each.place)}
RULES: dict[AlertKind, Analysis] = {each.raises: each for each in ANALYSES.values() if each.raises}


def declared(name: str) -> Analysis:
    if name not in ANALYSES:
        raise LookupError(f"there is no analysis {name!r}, only {', '.join(ANALYSES)}")
    return ANALYSES[name]


class Figure(NamedTuple):
    """One stored number of a subject, by its names."""

    analysis: str
    metric: str
    key: str = ""


def figure(analysis: str, metric: str, key: str = "") -> Figure:
    if metric not in declared(analysis).metrics:
        raise LookupError(f"the analysis {analysis} gives no metric {metric!r}")
    return Figure(analysis, metric, key)


CONCERN = tuple(figure(rule.name, "evidence", "worse") for rule in RULES.values())
"""A subject's concern is the largest of these."""
