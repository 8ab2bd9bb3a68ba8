"""Writes a study's tables into the docs, between the markers that name them."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def publish(page: str, name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table and put it between `<!-- name -->` and `<!-- /name -->` in a page."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    print(f"\n{name}\n{table}", flush=True)
    path = DOCS / page
    block = f"<!-- {name} -->\n{table}\n<!-- /{name} -->"
    text, found = re.subn(
        f"<!-- {name} -->.*?<!-- /{name} -->", lambda _: block, path.read_text(), flags=re.DOTALL
    )
    if not found:
        raise LookupError(f"{page} has no place marked for the table {name!r}")
    path.write_text(text)
