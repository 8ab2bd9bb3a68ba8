"""Fills the templates. It runs in the child process."""

import base64
import mimetypes
import re
import textwrap
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import cached_property, partial
from typing import Any

import jinja2
from markupsafe import Markup

from monitor import wording
from monitor.config.reports import Reports
from monitor.reports import finding, mail
from monitor.reports.charts.catalogue import CHARTS
from monitor.reports.charts.spec import Chart
from monitor.reports.content import Dossier, Report
from monitor.reports.pdf import to_pdf
from monitor.reports.renderer import Part
from monitor.resources import shipped
from monitor.results import Estimate, NoInterval

_PHRASES = (
    *("number", "rough", "percent", "chance", "count", "plural", "listing"),
    *("span", "every", "per", "class_rate"),
)
_LOGO_TYPES = ("image/png", "image/jpeg", "image/gif", "image/svg+xml", "image/webp")
_MOST_LOGO_BYTES = 1_000_000
# Control characters, and those that would turn the text after a name back to front.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Press:
    """Makes the parts of reports. A chart is drawn once, however many of them show it."""

    def __init__(self, settings: Reports) -> None:
        self._settings = settings
        self._flaws: list[str] = []
        self._svgs: dict[tuple[str, str], Markup] = {}
        self._pictured: set[int] = set()
        self._shipped = _environment(jinja2.FileSystemLoader(shipped("templates")))
        self._own = None
        if settings.templates:
            originals = jinja2.FileSystemLoader(shipped("templates"))
            loaders = [
                jinja2.FileSystemLoader(settings.templates),
                jinja2.PrefixLoader({"shipped": originals}),
                originals,
            ]
            self._own = _environment(jinja2.ChoiceLoader(loaders))

    def make(self, part: Part, report: Report) -> bytes | None:
        match part:
            case "text":
                return self._fill("mail/message.txt.j2", report).encode()
            case "letter":
                return self._fill("mail/message.html.j2", report).encode()
            case "chart":
                return self._picture(report)
            case "html":
                return self._fill("report/report.html.j2", report).encode()
            case "pdf":
                return to_pdf(self._fill("report/report.html.j2", report, paged=True))
            case "check":
                self._check()
                return None

    def take_flaws(self) -> list[str]:
        flaws, self._flaws = self._flaws, []
        return flaws

    def _fill(self, name: str, report: Report, *, paged: bool = False) -> str:
        context = {
            "report": report,
            "finding": finding.finding_of(report),
            "subject_line": finding.subject_line(report),
            "organisation": self._settings.organisation,
            "logo": self._logo,
            "paper": self._settings.paper,
            "paged": paged,
            "chart": partial(self._svg, report),
            "has_picture": id(report) in self._pictured,
            "day": partial(_local, wording.day, report),
            "minute": partial(_local, wording.minute, report),
        }
        if self._own:
            try:
                return self._own.get_template(name).render(context)
            except Exception as error:
                cause = str(error)
                if isinstance(error, jinja2.TemplateSyntaxError):
                    cause = f"{error.name}, line {error.lineno}: {error.message}"
                self._flaws.append(
                    f"reports.templates failed, so the shipped templates were used: {cause}"
                )
        return self._shipped.get_template(name).render(context)

    def _described(self, name: str, dossier: Dossier, report: Report) -> Chart | None:
        try:
            return CHARTS[name](dossier, report)
        except Exception as error:
            self._note_lost(name, dossier, error)
            return None

    def _svg(self, report: Report, name: str, dossier: Dossier, size: str = "HALF") -> Markup:
        """Empty when there is nothing to draw."""
        chart = self._described(name, dossier, report)
        if chart is None:
            return Markup()
        from monitor.reports.charts import canvas

        key = (repr(chart), size)
        if key not in self._svgs:
            try:
                self._svgs[key] = Markup(canvas.to_svg(chart, report.zone, getattr(canvas, size)))
            except Exception as error:
                self._note_lost(name, dossier, error)
                return Markup()
        return self._svgs[key]

    def _note_lost(self, name: str, dossier: Dossier, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}"
        self._flaws.append(f"the {name} chart of {dossier.subject.name} failed with {cause}")

    def _picture(self, report: Report) -> bytes | None:
        chart = self._described("main", report.featured, report) if report.featured else None
        if chart is None:
            return None
        from monitor.reports.charts import canvas

        picture = canvas.to_png(chart, report.zone, canvas.NARROW)
        self._pictured.add(id(report))
        return picture

    @cached_property
    def _logo(self) -> str | None:
        """As a `data:` address, so that a report is one file."""
        path = self._settings.logo
        if path is None:
            return None
        try:
            media_type = mimetypes.guess_type(path.name)[0]
            if media_type in _LOGO_TYPES and path.stat().st_size <= _MOST_LOGO_BYTES:
                return f"data:{media_type};base64,{base64.b64encode(path.read_bytes()).decode()}"
            self._flaws.append("reports.logo is not a PNG, JPEG, GIF, WebP or SVG under 1 MB")
        except OSError as error:
            self._flaws.append(f"reports.logo cannot be read: {error.strerror}")
        return None

    def _check(self) -> None:
        from monitor.reports.charts.fonts import scripts_without_font

        if scripts := scripts_without_font():
            self._flaws.append(
                f"no font for {wording.listing(scripts)} is installed, so such names would show as "
                "boxes in PDFs and mailed charts; on Debian or Ubuntu, install fonts-noto-cjk"
            )
        if self._settings.templates and not self._settings.templates.is_dir():
            self._flaws.append(f"reports.templates is not a folder: {self._settings.templates}")


def _environment(loader: jinja2.BaseLoader) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=loader,
        # Escaping is the rule and plain text the exception, whatever a template is called.
        autoescape=lambda name: not (name or "").endswith(".txt.j2"),
        undefined=jinja2.StrictUndefined,
        finalize=_printable,
        trim_blocks=True,
    )
    environment.filters |= {name: getattr(wording, name) for name in _PHRASES}
    environment.filters |= {"bounds": _bounds, "fill": _fill, "setting": _setting}
    environment.globals |= {
        "rate_unit": wording.rate_unit,
        "span_unit": wording.span_unit,
        "telling": finding.telling,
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


def _local(phrase: Callable[..., str], report: Report, when: datetime | float | str) -> str:
    """Results hold times as ISO 8601 text and as seconds since 1970."""
    if isinstance(when, str):
        when = datetime.fromisoformat(when)
    elif not isinstance(when, datetime):
        when = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=when)
    return phrase(when, report.zone)


def _bounds(estimate: Estimate, factor: float = 1.0, suffix: str = "") -> str:
    """The 95% bounds, or why there are none."""
    if estimate.lower is None or estimate.upper is None:
        self_evident = (NoInterval.OBSERVED, NoInterval.STATISTIC, NoInterval.DECISION, None)
        return "" if estimate.note in self_evident else str(estimate.note)
    low, high = (wording.number(bound * factor) for bound in (estimate.lower, estimate.upper))
    return f"{low} to {high}{suffix}"


def _setting(value: object) -> str:
    """As the configuration file would have it. The store keeps a length of time in ISO 8601."""
    if isinstance(value, str) and re.fullmatch(r"PT?\d[\dYDTHMS.]*", value):
        return re.sub("[PT]", "", value).lower()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _fill(text: str, indent: str = "") -> str:
    hanging = " " * len(indent)
    wrap: Any = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(text, 76, initial_indent=indent, subsequent_indent=hanging, **wrap)
