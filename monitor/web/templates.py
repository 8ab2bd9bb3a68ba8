"""Fills the templates under `web/`: the user's own where there is one, else the shipped one."""

import logging
from functools import partial
from urllib.parse import urlencode

import jinja2
from flask import request

from monitor import __version__
from monitor.config import Config
from monitor.domain.alert_kinds import KINDS
from monitor.domain.losses import UNKNOWN_MODE
from monitor.text import wording
from monitor.text.actions import verdict_detail
from monitor.text.templates import TemplateSet
from monitor.text.watch_list import measure_title, ranked_by

log = logging.getLogger(__name__)

_PHRASES = (
    *("availability", "calendar_day", "count", "listing", "money", "ordinal", "percent"),
    *("rough", "span"),
)


class Templates:
    def __init__(self, config: Config) -> None:
        environment_for = partial(_environment, config=config)
        self._set = TemplateSet(config.reports.templates, environment_for, log.warning)

    def fill(self, name: str, /, **context: object) -> str:
        return self._set.fill(f"web/{name}", context)


def subject_url(kind: str | None, name: str, path: str = "/subject", **more: str) -> str:
    return f"{path}?{urlencode({'kind': kind or '', 'name': name} | more)}"


def _search_url(mode: str, class_name: str | None = None) -> str | None:
    """The assets that have had this mode."""
    if mode == UNKNOWN_MODE:
        return None
    within = {"class": class_name} if class_name else {}
    return f"/fleet?{urlencode({'q': mode.replace('|', ' ')} | within)}"


def _with_query(path: str, **changes: str | None) -> str:
    """The present request's query on another path. What is blank or None is left out."""
    kept = {name: value for name, value in (request.args.to_dict() | changes).items() if value}
    return f"{path}?{urlencode(kept)}".rstrip("?")


def _environment(loader: jinja2.BaseLoader, config: Config) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        **{name: getattr(wording, name) for name in _PHRASES},
        "day": partial(wording.day, zone=config.timezone),
        "minute": partial(wording.minute, zone=config.timezone),
        "whole": "{:,}".format,
    }
    environment.globals |= {
        "request": request,
        "alert_kinds": {name: kind.title for name, kind in KINDS.items()},
        "subject_url": subject_url,
        "search_url": _search_url,
        "month_names": wording.MONTHS,
        "verdict_detail": partial(
            verdict_detail, zone=config.timezone, currency=config.reports.currency
        ),
        "with_query": _with_query,
        "measure_title": measure_title,
        "organisation": config.reports.organisation,
        "currency": config.reports.currency,
        "ranked_by": ranked_by,
        "version": __version__,
    }
    return environment
