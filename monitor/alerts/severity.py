"""How much a signal matters."""

from monitor.domain.alert_kinds import KINDS, SCOPE_CRITICAL_FROM, Severity
from monitor.domain.results import Signal


def severity_of(signal: Signal) -> Severity:
    if signal.direction == "better" or signal.state_is_new is False:
        return "info"
    weighed = signal.extra_failures * signal.weight
    rises = SCOPE_CRITICAL_FROM if signal.scope else KINDS[signal.kind].critical_from
    critical = any(
        signal.after.value >= factor * signal.before.value and weighed >= extra
        for factor, extra in rises
    )
    return "critical" if critical else "warning"
