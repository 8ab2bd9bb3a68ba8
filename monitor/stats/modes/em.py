"""EM over the masked causes, sped up by Newton steps wherever they raise the likelihood."""

import numpy as np

from monitor.stats.common import Floats, NotEstimableError
from monitor.stats.modes.figures import Flags
from monitor.stats.modes.likelihood import Point

LEAST_SLOPE, MOST_SLOPE = 0.005, 50.0
"""Lives watched from new have their maximum above the least, however far apart their ages are."""
_TOLERANCE = 1e-14
"""The gain that a Newton step may still promise at the maximum, for each failure."""
_ROUNDING = 1e-12


def maximise(point: Point, held: Flags) -> Point:
    """The maximum from this start. `held` marks the modes whose slope stays as it is."""
    enough = _TOLERANCE * point.sample.failure_counts.sum()
    point = em_step(point, held)
    for _ in range(500):
        newton = _newton_step(point, held)
        if newton is not None and newton[1] < enough:
            return point
        faster = None if newton is None else _uphill(point, newton[0])
        point, before = faster or em_step(point, held), point
        if faster is None and point.loglik - before.loglik < enough:
            return point
    raise NotEstimableError("the fit of the failure modes did not converge")


def em_step(point: Point, held: Flags) -> Point:
    """Share the masked failures among their candidates, then fit each mode to its share."""
    # No mode's share can vanish, since each has a failure of its own.
    blame = point.blame
    failures = point.sample.by_mode(blame)
    for _ in range(200):
        if point.family == "weibull" and np.any(abs(point.expected - failures) > failures / 2):
            # Far out, Newton's method crawls down an exponential whose best offset is known.
            ratios = np.log(np.maximum(point.expected, 1e-300) / failures)
            point = point.moved(point.parameters + np.outer(ratios, [1.0, 0.0]))
        steps, gains = _mode_steps(point, blame, held)
        steps[gains < _TOLERANCE * failures] = 0
        if not steps.any():
            break
        before = point.objectives(blame)
        for _ in range(60):
            trial = point.moved(_within_bounds(point.parameters, steps))
            worse = ~(trial.objectives(blame) >= before - _ROUNDING * (failures + abs(before)))
            if not worse.any():
                break
            steps[worse] /= 3
        else:
            break
        point = trial
    return point


def _free_slopes(point: Point, gradient: Floats, held: Flags) -> Flags:
    """The slopes that are neither held nor pressed against a bound."""
    slopes, push = point.parameters[:, 1], gradient.reshape(-1, 2)[:, 1]
    pressed = ((slopes >= MOST_SLOPE) & (push > 0)) | ((slopes <= LEAST_SLOPE) & (push < 0))
    return np.asarray(~(held | pressed))


def _mode_steps(point: Point, blame: Floats, held: Flags) -> tuple[Floats, Floats]:
    """Each mode's Newton step on its own objective, and the gain that it promises."""
    gradient, (offset, mixed, slope) = point.derivatives(blame)
    slopes = point.parameters[:, 1]
    # Late entry can spoil concavity; the curvature's size then still gives a step uphill.
    offset = np.maximum(abs(offset), 1e-9)
    along = gradient.copy()
    along[:, 1] -= mixed / offset * gradient[:, 0]
    change = along[:, 1] / np.maximum(abs(slope - mixed**2 / offset), 1e-9)
    change = np.clip(change, -0.75 * slopes, 3 * slopes) * ~held
    change = np.clip(slopes + change, LEAST_SLOPE, MOST_SLOPE) - slopes
    steps = np.column_stack([(gradient[:, 0] - mixed * change) / offset, change])
    gains = (steps * gradient).sum(1)
    return steps / np.maximum(abs(steps[:, :1]) / (20 + 5 * slopes[:, None]), 1), gains


def _newton_step(point: Point, held: Flags) -> tuple[Floats, float] | None:
    """The step on the whole likelihood and its promised gain; None where that is not concave."""
    gradient, information = point.observed()
    free = np.column_stack([np.ones_like(held), _free_slopes(point, gradient, held)]).ravel()
    try:
        root = np.linalg.inv(np.linalg.cholesky(information[np.ix_(free, free)]))
    except np.linalg.LinAlgError:
        return None
    half, step = root @ gradient[free], np.zeros(len(free))
    step[free] = root.T @ half
    return step.reshape(-1, 2), float(half @ half)


def _uphill(point: Point, step: Floats) -> Point | None:
    size = min(1.0, 20 / abs(step).max())
    for shrink in (1.0, 0.3, 0.1):
        trial = point.moved(_within_bounds(point.parameters, step * size * shrink))
        if trial.loglik > point.loglik:
            return trial
    return None


def _within_bounds(parameters: Floats, steps: Floats) -> Floats:
    moved = parameters + steps
    slopes = moved[:, 1]
    slopes[slopes < LEAST_SLOPE * (1 + 1e-9)] = LEAST_SLOPE
    slopes[slopes > MOST_SLOPE * (1 - 1e-9)] = MOST_SLOPE
    return np.asarray(moved)
