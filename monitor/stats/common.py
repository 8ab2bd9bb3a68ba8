"""What every method shares: array types, refusals, seeds, thresholds and the compiler."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from monitor.interval import Interval

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Z95 = 1.959963984540054
MONTH_DAYS = 365.2425 / 12
MONTH_SECONDS = MONTH_DAYS * 86400

_Function = TypeVar("_Function", bound=Callable[..., object])


class NotEstimableError(ValueError):
    """The data cannot support the estimate. The message says why, in a user's words."""


def kernel(function: _Function) -> _Function:
    """Compile with Numba, cached on disk where there is somewhere to write.

    The cache does not notice a change in another file, so a kernel calls only kernels of its own.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**options)(function))


@cache
def simulated_table(path: Path) -> dict[str, Any]:
    """Thresholds that a study found with `--calibrate`, and that ship as JSON."""
    return dict(json.loads(path.read_text()))


def generator_for(*counts: ArrayLike) -> np.random.Generator:
    """A generator seeded by the data. Pass values that do not depend on the unit of time."""
    digest = hashlib.blake2b(digest_size=16)
    for values in counts:
        digest.update(np.ascontiguousarray(values, dtype="<f8").tobytes())
    return np.random.default_rng(int.from_bytes(digest.digest()))


def poisson_rate(failures: float, exposure: float, *, failure_truncated: bool = False) -> Interval:
    """`failures / exposure` with its exact chi-square bounds."""
    lower = special.gammaincinv(failures, 0.025) if failures > 0 else 0.0
    upper = special.gammaincinv(failures + (0 if failure_truncated else 1), 0.975)
    return Interval(failures / exposure, float(lower) / exposure, float(upper) / exposure)


def thinned(count: int, most: int = 120) -> Ints:
    """At most `most` evenly spread places among `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def strided(count: int, most: int = 120) -> Ints:
    """As `thinned`, but the places stay as `count` grows, so that a stored curve repeats."""
    stride = max(-(-(count - 1) // (most - 1)), 1)
    return np.append(np.arange(0, count - 1, stride), count - 1) if count else np.arange(0)
