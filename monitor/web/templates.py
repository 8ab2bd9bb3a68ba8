"""Fills the templates under `web/`: the user's own where there is one, else the shipped one."""

import logging
from functools import partial
from urllib.parse import urlencode

import jinja2
from flask import request

from monitor import __version__
from monitor.config import Config
from monitor.resources import shipped
from monitor.text import wording

log = logging.getLogger(__name__)


class Templates:
    def __init__(self, config: Config) -> None:
        originals = jinja2.FileSystemLoader(shipped("templates"))
        self._shipped = _environment(originals, config)
        self._own = None
        if folder := config.reports.templates:
            extendable = jinja2.PrefixLoader({"shipped": originals})
            loader = jinja2.ChoiceLoader([jinja2.FileSystemLoader(folder), extendable, originals])
            self._own = _environment(loader, config)

    def fill(self, name: str, /, **context: object) -> str:
        if self._own:
            try:
                return self._own.get_template(f"web/{name}").render(context)
            except Exception as error:
                log.warning("a template of %s failed, so the shipped ones serve: %s", name, error)
        return self._shipped.get_template(f"web/{name}").render(context)


def subject_url(kind: str | None, name: str, path: str = "/subject", **more: str) -> str:
    return f"{path}?{urlencode({'kind': kind or '', 'name': name} | more)}"


def _environment(loader: jinja2.BaseLoader, config: Config) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "count": wording.count,
        "listing": wording.listing,
        "day": partial(wording.day, zone=config.timezone),
        "minute": partial(wording.minute, zone=config.timezone),
        "whole": "{:,}".format,
    }
    environment.globals |= {
        "request": request,
        "subject_url": subject_url,
        "organisation": config.reports.organisation,
        "version": __version__,
    }
    return environment
