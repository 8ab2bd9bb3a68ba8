"""How much a signal matters."""

from monitor.domain.alert_kinds import KINDS, Severity
from monitor.domain.results import Signal


def severity_of(signal: Signal) -> Severity:
    if signal.direction == "better" or signal.state_is_new is False:
        return "info"
    weighed = signal.extra_failures * signal.weight
    critical = any(
        signal.after.value >= factor * signal.before.value and weighed >= extra
        for factor, extra in KINDS[signal.kind].critical_from
    )
    return "critical" if critical else "warning"
