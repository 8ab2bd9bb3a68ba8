"""A class's timelines as lives: to the first failure, or from each repair to the next failure."""

import math

import numpy as np

from monitor.domain.histories import ClassHistory
from monitor.stats.common import NotEstimableError
from monitor.stats.modes import Lives

__all__ = ["lives_of"]

_CENSORED = -1


def lives_of(group: ClassHistory, *, renewal: bool) -> tuple[Lives, list[str]]:
    """The lives, and notes on those that were left out."""
    renewals = _failure_rate(group) if renewal else 0.0
    names: dict[str, int] = {}
    firsts: list[tuple[float, float, int]] = []
    gaps, gap_codes, vague = [], [], []
    unknown = renewed = 0
    for member in group.members:
        failed, age = len(member.hours) > 0, member.entry_age
        if age is None:
            unknown += 1
        elif age * renewals > 1:
            # Its age since the last repair is unknown, and far less than its age since new.
            renewed += 1
        elif failed:
            code = names.setdefault(member.mode_names[member.mode_codes[0]], len(names))
            end = max(age + member.hours[0], math.nextafter(age, math.inf))
            if age == 0 and member.first_within:
                vague.append(len(firsts))
                end = member.first_within
            firsts.append((age, end, code))
        else:
            firsts.append((age, age + member.exposure, _CENSORED))
        if renewal and failed:
            places = np.array([names.setdefault(name, len(names)) for name in member.mode_names])
            firsts.append((0.0, member.open_gap, _CENSORED))
            gaps.append(member.hours[1:] - member.hours[:-1])
            gap_codes.append(places[member.mode_codes[1:]])

    entries, ends, codes = np.array(firsts, float).reshape(-1, 3).T
    ages = np.concatenate([ends, *gaps])
    lives = Lives.coded(
        ages,
        np.concatenate([codes, *gap_codes]),
        list(names),
        np.concatenate([entries, np.zeros(len(ages) - len(entries))]),
        within=np.isin(np.arange(len(ages)), vague),
    )
    if unknown and not renewal and len(lives.failures) < 2:
        raise NotEstimableError(
            f"the age of {unknown:,} of its assets is unknown; give their in_service dates, "
            "or, if a repair makes an asset as good as new, run the monitor on a configuration "
            "with renewal = true under [analysis]"
        )
    notes = []
    if vague:
        notes.append(
            "Failures on the first day in service, fitted as having come at any time in it: "
            f"{len(vague):,}."
        )
    if unknown:
        notes.append(f"First lives left out because the asset's age is unknown: {unknown:,}.")
    if renewed:
        notes.append(
            "First lives left out because the asset was probably repaired before records began: "
            f"{renewed:,}."
        )
    return lives, notes


def _failure_rate(group: ClassHistory) -> float:
    exposure = sum(member.exposure for member in group.members)
    return sum(len(member.hours) for member in group.members) / exposure if exposure else 0.0
