"""What is stored for an analysis that threw, so that it costs only its own subject."""

import logging

from monitor.domain.records import Subject
from monitor.domain.results import Result
from monitor.stats.common import NotEstimableError

log = logging.getLogger(__name__)


def result_of(error: Exception, subject: Subject) -> Result:
    if isinstance(error, NotEstimableError):
        return Result(status="skipped", reason=str(error))
    log.error("an analysis of %s %r failed", *subject, exc_info=error)
    return Result(status="failed", reason=f"{type(error).__name__}: {error}")
