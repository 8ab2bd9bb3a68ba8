"""Products as records, and a plain version of the paper's EM."""

from datetime import UTC, datetime

import numpy as np

from monitor.analyses.prepare.ledger import build_ledger
from monitor.config.analysis import Settings
from monitor.domain.records import Claim, Sale, Withdrawal
from tests.support.data import published

AGES = np.arange(12)
WITHDRAWAL_PATTERNS = {
    1: 0.0 * AGES,
    2: 0.001 + 0 * AGES,
    3: 0.01 + 0 * AGES,
    4: 0.05 + 0 * AGES,
    5: (AGES + 1) / 1000,
    6: (AGES + 1) ** 2 / 1000,
    7: (12 - AGES) / 1000,
    8: (12 - AGES) ** 2 / 1000,
}


def month(number, day=1):
    """A day of the month that many months after January 2020."""
    return datetime(2020 + number // 12, number % 12 + 1, day, tzinfo=UTC)


def sale(number, quantity=1.0):
    return Sale(product="P", sold_at=month(number, 5), quantity=float(quantity))


def claim(number, quantity=1.0, sold=None, **more):
    sold_at = None if sold is None else month(sold, 5)
    return Claim(
        product="P", claimed_at=month(number, 20), quantity=float(quantity), sold_at=sold_at, **more
    )


def withdrawal(number, quantity, sold):
    return Withdrawal(
        product="P",
        sold_at=month(sold, 5),
        withdrawn_at=month(number, 28),
        quantity=float(quantity),
    )


def records_of(counts):
    records = [sale(j, units) for j, units in enumerate(counts.sales) if units]
    records += [claim(j, claims) for j, claims in enumerate(counts.unaged) if claims]
    records += [claim(j, counts.aged[j, t], j - t) for j, t in np.argwhere(counts.aged).tolist()]
    cells = np.argwhere(counts.withdrawn).tolist()
    return records + [withdrawal(j, counts.withdrawn[j, t], j - t) for j, t in cells]


def rows_of(product, name="P", first=0):
    """A simulated product's sales, and its claims with the month in which each is reported."""
    lots, claims = product.lots, product.claims
    sales = [
        {"product": name, "sold_at": month(first + cohort, 5), "quantity": units, "lot": f"L{lot}"}
        for lot, cohort, units in zip(*(each.tolist() for each in vars(lots).values()), strict=True)
    ]
    columns = claims.period, claims.cohort, claims.arrival, claims.lot, claims.part
    return sales, [
        {
            "product": name,
            "claimed_at": month(first + period, 20),
            "sold_at": month(first + cohort, 5),
            "lot": f"L{lot}",
            "part": f"part {part}",
            "cost": 50.0 + 20 * part,
            "reported_at": month(first + arrival, 25),
        }
        for period, cohort, arrival, lot, part in np.transpose(columns).tolist()
    ]


def settings_of(**warranty):
    return Settings.model_validate({"warranty": warranty})


def ledger_of(records, months, **warranty):
    return build_ledger(records, settings_of(**warranty), month(months))


def analysed(analysis, records, months, **warranty):
    return analysis.analyse_product(ledger_of(records, months, **warranty), settings_of(**warranty))


def vacuum_motor():
    rows = published("vacuum_motor.csv")
    return (np.array([float(row[name]) for row in rows]) for name in ("sold", "failed"))


def printed_hazards(pattern):
    rows = published("vacuum_motor_hazards.csv")
    return np.array([float(r["hazard_per_1000"]) for r in rows if int(r["pattern"]) == pattern])


class PlainEM:
    """Equations 9 to 12 of Lim (2002) on tables indexed [sale period, age]."""

    def __init__(self, sales, claims, withdrawals=None, nevada=None):
        self.sales, self.claims = np.asarray(sales, float), np.asarray(claims, float)
        size = len(self.sales)
        period = np.add.outer(np.arange(size), np.arange(size))
        self.seen, self.period = period < size, np.minimum(period, size - 1)
        self.withdrawals = np.zeros((size, size)) if withdrawals is None else withdrawals
        self.nevada = 0.0 if nevada is None else nevada

    def expected_failures(self, hazard):
        survival = np.cumprod(1 - hazard)
        lost = np.cumsum(self.withdrawals / survival, axis=1) - self.withdrawals / survival
        return (self.sales[:, None] - lost) * (survival / (1 - hazard) * hazard) * self.seen

    def means(self, expected):
        return np.bincount(self.period.ravel(), expected.ravel())

    def at_risk(self, hazard):
        expected = self.expected_failures(hazard)
        shares = self.claims / np.maximum(self.means(expected), 1e-300)
        failed = expected * shares[self.period] + self.nevada
        gone = failed + self.withdrawals
        return failed, (self.sales[:, None] - np.cumsum(gone, axis=1) + gone) * self.seen

    def step(self, hazard):
        failed, at_risk = self.at_risk(hazard)
        return failed.sum(axis=0) / at_risk.sum(axis=0)

    def start(self):
        size = len(self.sales)
        return np.full(size, (self.claims.sum() + np.sum(self.nevada)) / (size * self.sales.sum()))

    def run(self, tolerance=1e-12, most=100_000):
        """The hazard once no entry moves by more than `tolerance` of the largest, and the steps."""
        hazard = self.start()
        for steps in range(1, most):
            previous, hazard = hazard, self.step(hazard)
            if np.abs(hazard - previous).max() < tolerance * hazard.max():
                return hazard, steps
        raise AssertionError("plain EM did not settle")
