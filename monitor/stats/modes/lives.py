"""The data: each life's start, end and possible causes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.stats.common import Floats, Ints
from monitor.stats.modes.causes import Causes, group_causes
from monitor.stats.modes.laws import Family, check_family, cumulative_hazard, z_at


@dataclass(frozen=True)
class Lives:
    """Make one with `Lives.of` or `Lives.coded`."""

    entries: Floats
    """The age at which each life came under observation, sorted."""
    ends: Floats
    """The age at which each failed or was censored, sorted on its own."""
    failures: Floats
    """The ages at failure, sorted."""
    patterns: Ints
    """Each failure's row in `candidates`."""
    candidates: NDArray[np.bool_]
    """One row for each distinct candidate set, one column for each mode."""
    causes: Causes
    within: NDArray[np.bool_] | None = None
    """Each failure that came at an unknown time up to its age, if there is any."""

    @classmethod
    def of(
        cls,
        ages: ArrayLike,
        causes: Sequence[str | None],
        entries: ArrayLike | None = None,
        *,
        within: ArrayLike = False,
    ) -> "Lives":
        """A cause is a mode's name, `a|b` for a candidate set, empty if masked, None if censored.

        `entries` are the ages at which observation began, 0 by default. `within` marks the lives,
        watched from new, that failed at an unknown time up to their age.
        """
        places = {cause: place for place, cause in enumerate(set(causes) - {None})}
        codes = [places.get(cause, -1) for cause in causes]
        return cls.coded(ages, codes, [str(cause) for cause in places], entries, within=within)

    @classmethod
    def coded(
        cls,
        ages: ArrayLike,
        codes: ArrayLike,
        names: Sequence[str],
        entries: ArrayLike | None = None,
        *,
        within: ArrayLike = False,
    ) -> "Lives":
        """As `of`, with each cause given by its place in `names`, and -1 for a censored life."""
        ends, places = np.asarray(ages, float), np.asarray(codes, np.int64)
        starts = np.zeros_like(ends) if entries is None else np.asarray(entries, float)
        if ends.ndim != 1 or not ends.shape == places.shape == starts.shape:
            raise ValueError("ages, causes and entries must be lists of one length")
        if not np.all(np.isfinite(ends) & (starts >= 0) & (ends >= starts)):
            raise ValueError("ages must be finite, and entries from 0 up to the age")
        if np.any((places < -1) | (places >= len(names))) or len(set(names)) < len(names):
            raise ValueError("a code must be -1 or a place among distinct names")
        failed, observed = places >= 0, ends > starts
        if np.any(failed & ~observed):
            raise ValueError("a failure must come after its life's entry")
        vague = np.broadcast_to(np.asarray(within, bool), ends.shape)
        if np.any(vague & ~(failed & (starts == 0))):
            raise ValueError("a life that ended within its age must be a failure, watched from new")
        counts = np.bincount(places[failed], minlength=len(names)).tolist()
        causes = group_causes(dict(zip(names, counts, strict=True)))
        sets = sorted(set(causes.candidates.values()), key=sorted)
        rows = {found: row for row, found in enumerate(sets)}
        row_of = [rows[causes.candidates[n]] if n in causes.candidates else 0 for n in names]
        order = np.argsort(ends[failed])
        candidates = np.array([[mode in found for mode in causes.modes] for found in sets], bool)
        return cls(
            entries=np.sort(starts[observed]),
            ends=np.sort(ends[observed]),
            failures=ends[failed][order],
            patterns=np.array(row_of, np.int64)[places[failed][order]],
            candidates=candidates.reshape(len(sets), len(causes.modes)),
            causes=causes,
            within=vague[failed][order] if vague.any() else None,
        )

    @property
    def modes(self) -> tuple[str, ...]:
        return self.causes.modes

    @cached_property
    def sole_modes(self) -> Ints:
        """Each failure's mode, or -1 where it has several candidates."""
        sole = np.where(self.candidates.sum(1) == 1, self.candidates.argmax(1), -1)
        return np.asarray(sole[self.patterns])

    def at_risk(self, ages: Floats) -> Ints:
        """The lives under observation just before each age."""
        return np.asarray(np.searchsorted(self.entries, ages) - np.searchsorted(self.ends, ages))

    @cached_property
    def risk_at_failures(self) -> Ints:
        return self.at_risk(self.failures)


def simulate_lives(
    modes: Mapping[str, tuple[float, float]],
    count: int,
    generator: np.random.Generator,
    *,
    family: Family = "weibull",
    entries: ArrayLike = 0.0,
    watched_for: ArrayLike = np.inf,
    masked: float = 0.0,
    narrowed: float = 0.0,
) -> tuple[Floats, list[str | None], Floats]:
    """The arguments of `Lives.of` for units that were still working at their entry.

    `modes` gives each one's (shape, scale), or for lognormal lives (sigma, median). A share of
    the causes is `masked` wholly, and a share `narrowed` to the true mode and one other.
    """
    check_family(family)
    names = list(modes)
    shapes, scales = np.array(list(modes.values()), float).T
    slopes = shapes if family == "weibull" else 1 / shapes
    starts = np.broadcast_to(np.asarray(entries, float), count)
    with np.errstate(divide="ignore", invalid="ignore"):
        survived = cumulative_hazard(family, slopes * np.log(starts[:, None] / scales))[0]
    spent = survived + generator.exponential(size=survived.shape)
    ages = scales * np.exp(z_at(family, spent) / slopes)
    first, limits = ages.argmin(1), starts + np.asarray(watched_for, float)
    others = (first + generator.integers(1, max(len(names), 2), count)) % len(names)
    causes: list[str | None] = []
    for mode, other, luck in zip(first, others, generator.random(count), strict=True):
        pair = f"{names[mode]}|{names[other]}"
        causes.append("" if luck < masked else pair if luck < masked + narrowed else names[mode])
    for censored in np.flatnonzero(ages.min(1) > limits):
        causes[censored] = None
    return np.minimum(ages.min(1), limits), causes, starts.copy()
