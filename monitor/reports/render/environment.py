"""The Jinja environment: escaping, and the filters that templates may use."""

import re
import textwrap
from collections.abc import Callable
from datetime import datetime
from typing import Any

import jinja2
from markupsafe import Markup

from monitor.domain.actions import verdicts_of
from monitor.domain.analyses import ANALYSES
from monitor.domain.results import Estimate
from monitor.domain.units import HORIZON_DAYS, moment
from monitor.reports.content import finding
from monitor.reports.content.nevada import nevada_rows
from monitor.reports.content.report import Report
from monitor.reports.render import mail
from monitor.text import wording
from monitor.text.actions import verdict_detail
from monitor.text.estimates import Reading, bounds
from monitor.text.watch_list import measure_title, ranked_by

_PHRASES = (
    *("rough", "percent", "chance", "count", "plural", "listing", "money"),
    *("span", "every", "per", "class_rate"),
)
# Control characters, and those that would turn the text after a name back to front.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def environment_for(loader: jinja2.BaseLoader) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=loader,
        # Escaping is the rule and plain text the exception, whatever a template is called.
        autoescape=lambda name: not (name or "").endswith(".txt.j2"),
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
    )
    environment.filters |= {name: getattr(wording, name) for name in _PHRASES}
    environment.filters |= {
        "number": _number,
        "bounds": _bounds,
        "fill": _fill,
        "setting": _setting,
    }
    environment.globals |= {
        "rate_unit": wording.rate_unit,
        "span_unit": wording.span_unit,
        "horizon_days": HORIZON_DAYS,
        "titles": {name: analysis.title for name, analysis in ANALYSES.items()},
        "reading": Reading.of,
        "measure_title": measure_title,
        "verdicts_of": verdicts_of,
        "verdict_detail": verdict_detail,
        "ranked_by": ranked_by,
        "month_names": wording.MONTHS,
        "nevada_rows": nevada_rows,
        "quiet_is_no_evidence": finding.QUIET_IS_NO_EVIDENCE,
        "chart_id": mail.CHART_ID,
        "enclosures": Markup(mail.ENCLOSURES),
        "most_in_mail": mail.MOST_IN_MAIL,
        "most_in_story": mail.MOST_IN_STORY,
    }
    return environment


def _printable(value: Any) -> Any:
    if isinstance(value, str) and not isinstance(value, Markup):
        return _UNPRINTABLE.sub("\ufffd", value)
    return value


def in_local_time(phrase: Callable[..., str], report: Report, when: datetime | float | str) -> str:
    """Results hold times as ISO 8601 text and as seconds since 1970."""
    if isinstance(when, str):
        when = datetime.fromisoformat(when)
    elif not isinstance(when, datetime):
        when = moment(when)
    return phrase(when, report.zone)


def _number(value: float, digits: int = 3) -> str:
    """Estimates come in handy units, so one that would need an exponent is as good as a limit."""
    if 0 < abs(value) < 1e-6:
        return "about 0"
    return "over a billion" if value > 1e9 else wording.number(value, digits)


def _bounds(estimate: Estimate, factor: float = 1.0, suffix: str = "") -> str:
    words = bounds(estimate, lambda bound: _number(bound * factor))
    return words if estimate.lower is None else words + suffix


def _setting(value: object) -> str:
    """In the configuration file's words. The store keeps a length of time in ISO 8601."""
    if isinstance(value, dict):
        value = [f"{key}: {_setting(each)}" for key, each in value.items()]
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value)) or "none"
    if isinstance(value, str) and re.fullmatch(r"PT?\d[\dYDTHMS.]*", value):
        return re.sub("[PT]", "", value).lower()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _fill(text: str, indent: str = "") -> str:
    hanging = " " * len(indent)
    wrap: Any = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(text, 76, initial_indent=indent, subsequent_indent=hanging, **wrap)
