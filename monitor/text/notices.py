"""Notices in plain words."""

from zoneinfo import ZoneInfo

from monitor.domain.troubles import TROUBLES, Notice, Trouble
from monitor.text.wording import minute


def notice_of(trouble: Trouble, zone: ZoneInfo) -> Notice:
    words, since = TROUBLES[trouble.kind], minute(trouble.since, zone)
    cause = trouble.cause.rstrip(".")
    if trouble.over and words.ending:
        detail = f"The trouble of {since} is over. Its cause was: {cause}."
        return Notice(trouble.kind, trouble.since, words.ending, detail)
    detail = f"Since {since}: {cause}. {words.consequence}"
    return Notice(trouble.kind, trouble.since, words.headline, detail)
