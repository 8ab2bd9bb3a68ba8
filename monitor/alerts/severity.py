"""How much a signal matters."""

from monitor.domain.results import Severity, Signal


def severity_of(signal: Signal) -> Severity:
    """Critical is a large rise that costs a few failures in 90 days, or less that costs many."""
    if signal.direction == "better" or signal.state_is_new is False:
        return "info"

    def risen(factor: float) -> bool:
        return signal.after.value >= factor * signal.before.value

    extra = signal.extra_failures
    return "critical" if (risen(2.5) and extra >= 3) or (risen(1.5) and extra >= 50) else "warning"
