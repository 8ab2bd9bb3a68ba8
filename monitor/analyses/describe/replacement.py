"""Whether replacing by age would pay, for each mode of a class."""

from monitor.config.analysis import ClassSettings
from monitor.domain.histories import ClassHistory
from monitor.domain.results import Estimate
from monitor.domain.units import DAY, YEAR
from monitor.stats.modes import OTHER, ModesFit
from monitor.stats.replacement import plan_replacement, wears_out


def replacements(
    fit: ModesFit, group: ClassHistory, own: ClassSettings
) -> tuple[list[Estimate], dict[str, str]]:
    """The estimates, and each mode's advice: `pays`, `does not pay`, `no wear` or `needs costs`."""
    estimates, advice = [], {}
    for mode in fit.modes:
        if mode == OTHER:
            continue  # no one part stands behind a pool of rare modes
        if not wears_out(fit, mode):
            advice[mode] = "no wear"
        elif own.planned_cost is None or own.unplanned_cost is None:
            advice[mode] = "needs costs"
        elif plan := plan_replacement(fit, mode, own.planned_cost, own.unplanned_cost):
            advice[mode] = "pays"
            daily_exposure = sum(each.hours_per_day for each in group.members if each.in_service)
            yearly_exposure = daily_exposure * YEAR / DAY
            estimates.append(Estimate.of("replace_at", plan.age, mode))
            estimates.append(
                Estimate.of("yearly_saving", plan.saving.scaled(yearly_exposure), mode)
            )
        else:
            advice[mode] = "does not pay"
    return estimates, advice
