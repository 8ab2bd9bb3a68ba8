"""Writes `docs/metrics.md` from the declarations: `python -m tests.support.metrics_page`."""

from monitor.domain.analyses import ANALYSES
from monitor.text.wording import capital, listing
from tests.support.data import ROOT

PAGE = ROOT / "docs" / "metrics.md"
_OPENING = """# Metrics

Every stored [estimate](history.md), by analysis. `[key]` marks a metric with one row for each key.
This page is made from `monitor/domain/analyses/` by `python -m tests.support.metrics_page`.

| Unit | Stored as |
|---|---|
| rate | Failures per hour, or per unit of the meter in a class that runs on one |
| span | Hours, or the meter's unit |
| share | 0 to 1 |
| date | Seconds since 1970, UTC |
"""


def page_text():
    lines = [_OPENING]
    for name, analysis in ANALYSES.items():
        lines += [
            f"## {name}\n",
            f"{capital(analysis.title)}, for each {listing(analysis.subjects)}.\n",
        ]
        lines += ["| Metric | Meaning | Unit |", "|---|---|---|"]
        for metric, (label, quantity, key, remark) in analysis.metrics.items():
            meaning = ". ".join(filter(None, (label.replace("{}", f"*{key}*"), remark)))
            unit = "" if quantity == "number" else quantity
            lines.append(f"| `{metric}{key and f'[{key}]'}` | {meaning} | {unit} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page_text())
