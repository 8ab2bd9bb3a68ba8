"""What a reader must know about a fit of failure modes, in plain sentences."""

import math

import numpy as np

from monitor.stats.common import thinned
from monitor.stats.modes import ALL, OTHER, Band, Lives, ModesFit
from monitor.text.wording import span

__all__ = ["cause_notes", "fit_notes"]

_SHAPE_NOTES = {
    "seen at one age": "The mode {} was seen at one age only, so its shape is taken as 1.",
    "falls too fast": (
        "The hazard of {} falls faster with age than the model allows, so its shape is taken as 1."
    ),
    "at a bound": "The lives of {} are so alike that its shape is held at its limit.",
}


def cause_notes(lives: Lives, fit: ModesFit) -> list[str]:
    notes, causes = [], lives.causes
    if causes.modes == (ALL,):
        notes.append("No cause is known often enough to stand alone, so all failures are one mode.")
    elif causes.pooled:
        notes.append(f"{len(causes.pooled):,} rare modes are fitted together as {OTHER}.")
    if causes.unseen:
        names = ", ".join(causes.unseen[:5]) + (" and more" if len(causes.unseen) > 5 else "")
        notes.append(f"Left out, since they are only ever one candidate among others: {names}.")
    known = np.bincount(lives.sole_modes[lives.sole_modes >= 0], minlength=len(fit.modes))
    if masked := len(lives.failures) - known.sum():
        notes.append(
            f"Failures with a masked cause, shared among their candidates by the fit: {masked:,}."
        )
    elif causes.modes != (ALL,) and "" in causes.candidates:
        notes.append(f"Failures with no cause count as {causes.modes[0]}, the only mode recorded.")
    for (name, mode), own in zip(fit.modes.items(), known, strict=True):
        if mode.failures >= 10 and own / mode.failures < known.sum() / len(lives.failures) / 2:
            notes.append(
                f"Only {own:,} of the {mode.failures:,.0f} failures put down to {name} are known "
                "to be its own. Causes may go unrecorded more often at some ages."
            )
    return notes


def fit_notes(lives: Lives, fit: ModesFit, observed: Band, unit: str) -> list[str]:
    notes = [
        _SHAPE_NOTES[mode.standing].format(name)
        for name, mode in fit.modes.items()
        if mode.standing != "fitted"
    ]
    if len(lives.failures) < 10:
        notes.append(f"With only {len(lives.failures)} failures, the bounds are rough.")
    if start := observed.ages[0]:
        notes.append(
            f"Few lives were observed below an age of {span(start, unit)}. Figures rest on the "
            "model for that span, and Kaplan-Meier starts from the fitted curve at its end."
        )
    if _strays(fit, observed):
        notes.append(
            f"The {fit.family.capitalize()} fit strays from Kaplan-Meier, so its figures are a "
            "rough guide at best."
        )
    if fit.system.cumulative_hazards(lives.ends[-1]).sum() < math.log(2):
        notes.append(
            "Most units outlive the longest life observed, so B50, MTTF, shares and gains are "
            "extrapolated."
        )
    return notes


def _strays(fit: ModesFit, observed: Band) -> bool:
    """Whether a third of the fitted curve is clearly outside Kaplan-Meier's band."""
    places = thinned(len(observed.ages), 60)
    hazards = fit.system.cumulative_hazards(observed.ages[places]).sum(1)
    fitted = np.exp(hazards[0] - hazards)
    # A step spans from the level before it to its own, which matters where many ages are tied.
    upper, lower = observed.upper[np.maximum(places - 1, 0)], observed.lower[places]
    return bool(np.mean((fitted > upper + 0.02) | (fitted < lower - 0.02)) > 1 / 3)
