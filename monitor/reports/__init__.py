"""Tells what happened: reports as HTML and PDF, and the mail that carries them.

Importing this loads no plotting or PDF code; a child process does the rendering.
"""

from monitor.reports.notices import tell_notices
from monitor.reports.on_demand import check_rendering, render_report
from monitor.reports.step import Reported, report

__all__ = ["Reported", "check_rendering", "render_report", "report", "tell_notices"]
