"""Fills the templates. It runs in the child process."""

import base64
import mimetypes
from functools import cached_property, partial

import jinja2
from jinja2.runtime import Context
from markupsafe import Markup

from monitor.config.reports import Reports
from monitor.reports.charts.catalogue import CHARTS
from monitor.reports.charts.losses import jack_knife
from monitor.reports.charts.spec import Chart
from monitor.reports.content import finding, quiet
from monitor.reports.content.profile import Profile
from monitor.reports.content.report import Report
from monitor.reports.render.environment import environment_for, in_local_time
from monitor.reports.render.pdf import to_pdf
from monitor.reports.render.renderer import Part
from monitor.text import wording
from monitor.text.templates import TemplateSet

_LOGO_TYPES = ("image/png", "image/jpeg", "image/gif", "image/svg+xml", "image/webp")
_MOST_LOGO_BYTES = 1_000_000


class PartMaker:
    """Makes the parts of reports. A chart is drawn once, however many of them show it."""

    def __init__(self, settings: Reports) -> None:
        self._settings = settings
        self._flaws: list[str] = []
        self._svgs: dict[tuple[str, str], Markup] = {}
        self._pictured: set[int] = set()
        self._templates = TemplateSet(settings.templates, environment_for, self._flaws.append)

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
        flaws = self._flaws.copy()
        self._flaws.clear()
        return flaws

    def _fill(self, name: str, report: Report, *, paged: bool = False) -> str:
        context = {
            "report": report,
            "finding": finding.finding_of(report),
            "subject_line": finding.subject_line(report),
            "telling": partial(finding.telling, zone=report.zone),
            "silence": partial(quiet.silence, zone=report.zone),
            "organisation": self._settings.organisation,
            "currency": self._settings.currency,
            "logo": self._logo,
            "paper": self._settings.paper,
            "paged": paged,
            "chart": partial(self._svg, report),
            "jack_knife": lambda losses: self._drawn(
                jack_knife(losses), report, "LOW", "the fleet"
            ),
            "section": self._section,
            "has_picture": id(report) in self._pictured,
            "day": partial(in_local_time, wording.day, report),
            "minute": partial(in_local_time, wording.minute, report),
        }
        return self._templates.fill(name, context)

    @jinja2.pass_context
    def _section(self, context: Context, name: str, profile: Profile) -> Markup:
        """One analysis of one subject. If it cannot be shown, the rest of the report still is."""
        names = [f"report/sections/{each}.html.j2" for each in (name, "any")]
        values = {"name": name, "dossier": profile, "result": profile.result(name)}
        try:
            template = context.environment.select_template(names)
            return Markup(template.render(context.get_all() | values))
        except Exception as error:
            if context.environment is self._templates.own:
                raise
            self._note_lost(f"{name} section", profile.subject.name, error)
            return Markup()

    def _described(self, name: str, profile: Profile, report: Report) -> Chart | None:
        try:
            return CHARTS[name](profile, report)
        except Exception as error:
            self._note_lost(f"{name} chart", profile.subject.name, error)
            return None

    def _svg(self, report: Report, name: str, profile: Profile, size: str = "HALF") -> Markup:
        """Empty when there is nothing to draw."""
        return self._drawn(
            self._described(name, profile, report), report, size, profile.subject.name
        )

    def _drawn(self, chart: Chart | None, report: Report, size: str, owner: str) -> Markup:
        if chart is None:
            return Markup()
        from monitor.reports.charts import canvas

        key = (repr(chart), size)
        if key not in self._svgs:
            try:
                self._svgs[key] = Markup(canvas.to_svg(chart, report.zone, getattr(canvas, size)))
            except Exception as error:
                self._note_lost(f"chart '{chart.y_label}'", owner, error)
                return Markup()
        return self._svgs[key]

    def _note_lost(self, part: str, owner: str, error: Exception) -> None:
        cause = f"{type(error).__name__}: {error}"
        self._flaws.append(f"the {part} of {owner} failed with {cause}")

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
