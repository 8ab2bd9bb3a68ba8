"""The user's own templates where they work, and else the shipped ones."""

from collections.abc import Callable, Mapping
from pathlib import Path

import jinja2

from monitor.resources import shipped


class TemplateSet:
    def __init__(
        self,
        own_folder: Path | None,
        environment_for: Callable[[jinja2.BaseLoader], jinja2.Environment],
        on_failure: Callable[[str], None],
    ) -> None:
        originals = jinja2.FileSystemLoader(shipped("templates"))
        self._shipped, self._on_failure = environment_for(originals), on_failure
        self.own = None
        if own_folder:
            extendable = jinja2.PrefixLoader({"shipped": originals})
            loaders = [jinja2.FileSystemLoader(own_folder), extendable, originals]
            self.own = environment_for(jinja2.ChoiceLoader(loaders))

    def fill(self, name: str, context: Mapping[str, object]) -> str:
        if self.own:
            try:
                return self.own.get_template(name).render(context)
            except Exception as error:
                cause = str(error)
                if isinstance(error, jinja2.TemplateSyntaxError):
                    cause = f"{error.name}, line {error.lineno}: {error.message}"
                self._on_failure(
                    f"reports.templates failed, so the shipped templates were used: {cause}"
                )
        return self._shipped.get_template(name).render(context)
