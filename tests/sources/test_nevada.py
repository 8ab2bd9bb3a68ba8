"""Nevada charts as people keep them give the same sales and claims."""

from collections import Counter
from datetime import date, timedelta

import pytest

from tests.sources.test_files import xlsx
from tests.support.feeds import read_file, utc
from tests.support.first_look import CASES, look, table
from tests.support.plant import monitor

SOLD = [1000, 1200, 900, 1100]
BY_AGE = [[1, 3, 0, 2], [2, 0, 4], [0, 5], [1]]
MONTHS = [date(2023, 11, 1), date(2023, 12, 1), date(2024, 1, 1), date(2024, 2, 1)]
CLAIMS = {(row, age): n for row, counts in enumerate(BY_AGE) for age, n in enumerate(counts) if n}


def by_return(label=str, blank=""):
    rows = ([label(MONTHS[n]), SOLD[n], *[blank] * n, *BY_AGE[n]] for n in range(4))
    return [["Ship month", "Units", *map(label, MONTHS)], *rows]


def by_age(heading=str, blank="", label=str):
    rows = ([label(MONTHS[n]), SOLD[n], *BY_AGE[n], *[blank] * n] for n in range(4))
    return [["Month", "Sold", *map(heading, range(4))], *rows]


def with_totals(rows):
    header, *body = rows
    body = [[*row, sum(n for n in row[2:] if n)] for row in body]
    sums = [sum(row[at] or 0 for row in body) for at in range(1, len(body[0]))]
    return [["Warranty returns, model X"], [], [*header, "Returns"], *body, ["Grand Total", *sums]]


def cells(claims):
    months = [
        (c.sold_at.year * 12 + c.sold_at.month, c.claimed_at.year * 12 + c.claimed_at.month)
        for c in claims
    ]
    counts = Counter()
    for claim, (sold, claimed) in zip(claims, months, strict=True):
        counts[sold - min(months)[0], claimed - sold] += claim.quantity
    return dict(+counts)


CHARTS = {
    "by month of return": table(*by_return()),
    "by age": table(*by_age()),
    "totals and a title": table(*with_totals(by_return())),
    "totals in a workbook": xlsx(Chart=with_totals(by_age(int, label=lambda day: day))),
    "semicolons": table(*with_totals(by_age())).replace(",", ";"),
    "as Excel shows months": table(*by_return(lambda day: f"{day:%b-%y}", "-")),
    "day first": table(*by_return(lambda day: f"{day:%d/%m/%Y}")),
    "month first": table(*by_return(lambda day: f"{day:%m/%d/%Y}")),
    "six digits": table(*by_return(lambda day: f"{day:%Y%m}", 0)),
    "padded with zeros": table(*by_age(blank=0)),
    "zeros left blank": table(*([cell or "" for cell in row] for row in by_age())),
    "months in service from 1": table(*by_age(lambda age: f"{age + 1} MIS")),
    "newest first": table(by_age()[0], *by_age()[:0:-1]),
    "a header of two rows": table(
        ["Month", "Sold", "Months in service"], ["", "", 0, 1, 2, 3], *by_age()[1:]
    ),
    "a margin, and the total first": table(
        ["", "Month", "Total", "Qty", *by_age()[0][2:]],
        *(["", row[0], sum(n for n in row[2:] if n), *row[1:]] for row in by_age()[1:]),
    ),
    "running totals": table(
        ["Cumulative claims"],
        by_age()[0],
        *(
            [MONTHS[n], SOLD[n], *(sum(row[: a + 1]) for a in range(len(row)))]
            for n, row in enumerate(BY_AGE)
        ),
    ),
}


@pytest.mark.parametrize("name", CHARTS)
def test_ways_of_keeping_a_chart(tmp_path, name):
    seen = look(tmp_path, CHARTS[name])
    assert sorted((s.sold_at.date(), s.quantity) for s in seen["sales"]) == [
        *zip(MONTHS, SOLD, strict=True)
    ]
    assert (cells(seen["claims"]), seen.end) == (CLAIMS, utc("2024-03-01"))
    assert "(age 0); --first-age 1 makes it" in seen.notes + seen.warnings
    assert bool(seen.warnings) == ("from 1" in name)
    for feed in ("sales", "claims"):
        assert read_file(tmp_path, CHARTS[name], feed).records == seen[feed]


@pytest.mark.parametrize("label", [lambda day: MONTHS.index(day) + 1, lambda day: f"{day:%b}"])
@pytest.mark.parametrize("layout", [by_return, by_age])
def test_periods_without_years(tmp_path, layout, label):
    seen = look(tmp_path, table(*layout(label=label)))
    assert cells(seen["claims"]) == CLAIMS
    assert "made up" in seen.warnings


@pytest.mark.parametrize("name", ["nevada-by-return-month.xlsx", "nevada-with-totals.xlsx"])
def test_the_cases(tmp_path, name):
    seen = look(tmp_path, CASES / name)
    ages = Counter()
    for (_, age), claims in cells(seen["claims"]).items():
        ages[age] += claims
    assert (sum(s.quantity for s in seen["sales"]), ages.total(), ages[0], ages[5]) == (
        12651,
        82,
        7,
        7,
    )


def test_the_user_chooses_the_age_of_the_first_column(tmp_path):
    (tmp_path / "chart.csv").write_text(CHARTS["months in service from 1"])
    for first_age in (0, 1):
        ran = monitor(
            "analyze", tmp_path / "chart.csv", "--format", "json", "--first-age", first_age
        )
        hazards = {row["key"]: row["value"] for row in ran.json if row["metric"] == "hazard"}
        assert hazards[str(first_age)] == pytest.approx(4 / 4200)


def test_returns_that_begin_the_month_after_the_sale(tmp_path):
    content = "Ship,Qty,Jul. 2010,Aug. 2010\nJun. 2010,100,3,4\nJul. 2010,140,-,2\n"
    seen = look(tmp_path, content)
    assert cells(seen["claims"]) == {(0, 1): 3, (0, 2): 4, (1, 1): 2}
    assert "begin in the month after the sale" in seen.notes


def test_products_in_merged_cells_and_quarters(tmp_path):
    rows = [["A", "2023 Q4", 100, 1, 2], ["", "2024 Q1", 100, "", 3], ["B", "2024 Q1", 50, "", 4]]
    content = table(["Model", "Quarter", "Sold", "Q4 2023", "Q1 2024"], *rows)
    seen = look(tmp_path, content)
    assert [(c.product, c.quantity) for c in seen["claims"]] == [
        ("A", 1),
        ("A", 2),
        ("A", 3),
        ("B", 4),
    ]
    assert (seen.plan.period, seen.end) == ("quarter", utc("2024-04-01"))


def test_a_chart_that_stops_at_an_age_sets_the_cover(tmp_path):
    seen = look(tmp_path, table(*(row[:-1] for row in by_age())))
    assert (seen.plan.chart.length, seen.end) == (3, utc("2024-03-01"))


def test_totals_that_disagree_or_are_taken_for_claims_are_pointed_out(tmp_path):
    content = table(*with_totals(by_age()))
    assert (
        "adds up to 19, but the cells to 18"
        in look(tmp_path, content.replace("2,6", "2,7")).warnings
    )
    columns = {"claims": {"product": "Sold", "claimed_at": "Month", "quantity": "Returns"}}
    assert (
        "looks like a Nevada chart"
        in read_file(tmp_path, content, "claims", columns=columns).warnings[0]
    )


def test_a_row_that_is_no_period_costs_only_itself(tmp_path):
    seen = look(tmp_path, table(*with_totals(by_age()), ["Average", 1050, 1, 2.7, 2, 2]))
    assert cells(seen["claims"]) == CLAIMS
    assert "row 9 is left out, since 'Average' is no month" in seen.warnings


def test_an_unreadable_cell_is_rejected_alone(tmp_path):
    scan = read_file(tmp_path, table(*by_age()).replace(",5,", ",five,"), "claims")
    assert [(row.reason, row.origin) for row in scan.rejects] == [
        ("quantity 'five' is not a number", "feed.csv line 4")
    ]


@pytest.mark.parametrize("apart", [1, 7, 31])
def test_a_row_whose_dates_are_a_period_apart_is_no_header_of_a_chart(tmp_path, apart):
    days = [date(2023, 1, 3) + timedelta(11 * n) for n in range(24)]
    log = ([day, 100230 + n % 3, day, day + timedelta(apart)] for n, day in enumerate(days))
    header = ["Notification date", "Equipment", "Malfunction start", "Malfunction end"]
    assert len(look(tmp_path, table(header, *log))["failures"]) == 24
    units = ([day, 1, day + timedelta(60), day + timedelta(60 + apart)] for day in days)
    seen = look(tmp_path, table(["Ship date", "Qty", "Claim date", "Received date"], *units))
    assert (seen.plan.chart, len(seen["claims"])) == (None, 24)
