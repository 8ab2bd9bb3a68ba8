"""The pages of the README and the manual, and the examples on them."""

import re
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

from tests.support.data import ROOT

DOCS = ROOT / "docs"
PAGES = sorted([ROOT / "README.md", *DOCS.glob("**/*.md")])
TUTORIAL = DOCS / "tutorial.md"

_FENCED = re.compile(
    r"^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```\n(?:\n *```text\n(?P<shown>.*?)^ *```\n)?",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Example:
    page: Path
    line: int
    language: str
    code: str
    shown: str | None
    """The `text` block right under it: what it is said to print."""

    def __str__(self):
        return f"{name_of(self.page)}:{self.line}"


def name_of(page):
    return str(page.relative_to(ROOT))


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples_on(page):
    text = text_of(page)
    return [
        Example(
            page=page,
            line=text.count("\n", 0, found.start()) + 1,
            language=found["language"],
            code=dedent(found["code"]),
            shown=found["shown"],
        )
        for found in _FENCED.finditer(text)
    ]


def examples_in(language):
    return [each for page in PAGES for each in examples_on(page) if each.language == language]


def prose_of(page):
    return _FENCED.sub("", text_of(page))


def quoted_on(page):
    """What stands in backticks in the prose."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose_of(page))]


def assert_shown(example, printed, *, whole):
    """Each shown line is printed, in that order. `...` is any text, and spacing does not count."""
    shown, lines = (
        [" ".join(line.split()) for line in text.splitlines() if line.strip()]
        for text in (example.shown, printed)
    )
    complaint = f"{example} shows\n{example.shown}\nbut it printed\n{printed}"
    assert not whole or len(shown) == len(lines), complaint
    remaining = iter(lines)
    for line in shown:
        pattern = ".*".join(map(re.escape, re.split(r" ?\.\.\. ?", line)))
        assert any(re.fullmatch(pattern, each) for each in remaining), complaint
