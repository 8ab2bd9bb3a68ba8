"""From recorded causes, which may be hundreds of free texts, to a few modes that can be fitted."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

OTHER = "(other)"
ALL = "(all)"
_LEAST_FAILURES = 2
_LEAST_SHARE = 0.01


@dataclass(frozen=True)
class Causes:
    modes: tuple[str, ...]
    """The modes to fit, the most frequent first."""
    candidates: Mapping[str, frozenset[str]]
    """For each recorded cause, the modes that it may have been."""
    pooled: tuple[str, ...]
    """The names inside `OTHER`, or inside `ALL` when no mode stands alone."""
    unseen: tuple[str, ...]
    """Names left out because no failure is known to be theirs."""


def group_causes(counts: Mapping[str, int], most: int = 12) -> Causes:
    """Group the failures' causes: empty is masked, and `a|b` is a candidate set.

    A name is a mode of its own if it alone caused two failures and 1% of those with one known
    cause, and it is among the `most` most frequent. The rest are pooled, which is sound because
    the earliest of several independent lives is one more independent life.
    """
    names = {
        cause: frozenset(filter(None, (name.strip() for name in cause.split("|"))))
        for cause, count in counts.items()
        if count
    }
    known: Counter[str] = Counter()
    for cause, candidates in names.items():
        if len(candidates) == 1:
            known.update(dict.fromkeys(candidates, counts[cause]))
    least = max(_LEAST_FAILURES, _LEAST_SHARE * known.total())
    ranked = sorted(known, key=lambda name: (-known[name], name))
    own = [name for name in ranked if known[name] >= least and name != OTHER][:most]
    rest = frozenset[str]().union(*names.values()).difference(own)
    rest_failed = any(candidates and candidates <= rest for candidates in names.values())

    # A lone name needs no pool, unless it would then be blamed for every masked failure.
    lone = len(rest) == 1 and (bool(own) or all(names.values()))
    pool = min(rest) if lone else OTHER if own else ALL
    modes = (*own, pool) if rest_failed or not own else tuple(own)
    every = frozenset(modes)
    return Causes(
        modes=modes,
        candidates={
            cause: every.intersection(pool if name in rest else name for name in found) or every
            for cause, found in names.items()
        },
        pooled=tuple(sorted(rest)) if rest_failed and not lone else (),
        unseen=() if rest_failed else tuple(sorted(rest)),
    )
