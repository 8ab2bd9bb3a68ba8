"""Money as people save it: with currency signs, thousands marks and credits."""

import re
from functools import cached_property
from typing import Any

from monitor.sources.values.numbers import NumberParser, signed
from monitor.sources.values.parser import BadValueError

_CODES = """aed ars aud bdt bgn brl cad chf clp cny cop czk dkk egp eur gbp hkd huf idr ils inr jpy
    kes krw kzt lkr mad mxn myr ngn nok nzd pen php pkr pln qar rmb ron rub sar sek sgd thb try twd
    uah usd vnd zar euros euro dollars dollar reais pesos yen yuan won kr zł kč ft lei tl sfr fr rs
    rm rp s/ r 원 円 元"""
CURRENCY = re.compile(
    rf"(?<![^\W\d_])(?:[a-z]{{0,2}}[$¢£¥₩€₹₽₺₫฿₪₦₱₴]|(?:{'|'.join(_CODES.split())})(?![^\W\d_])\.?)"
)
"""In lower case."""
_SIGNS = {"eur": "€", "euro": "€", "usd": "$", "us$": "$", "gbp": "£", "brl": "r$", "원": "₩"}
_NOT_KNOWN = frozenset(("?", "unknown"))


class AmountParser(NumberParser):
    """Joined columns, such as labour and parts, are added up."""

    def parse(self, cell: Any) -> float | None:
        if isinstance(cell, tuple):
            parts = [part for part in map(self.parse, cell) if part is not None]
            return sum(parts) if parts else None
        if isinstance(cell, bool):
            raise BadValueError("is not a number")
        if isinstance(cell, str) and re.search(r"\d", cell):
            self._note_currency(cell)
        return super().parse(cell)

    def _digits(self, text: str) -> str:
        text = CURRENCY.sub("", text.replace("\N{EN DASH}", "-")).strip()
        text = re.sub(r"(?<=\d)[.,]-+$|(?<=\d) ?dr$|(?<=[(-]) +| +(?=[)-])", "", text)
        return "" if text in _NOT_KNOWN else signed(re.sub(r"(?<=\d) ?cr$", "-", text))

    def _undecided(self, text: str, readings: dict[str, float]) -> float:
        """Money has no three decimals, so the mark in 1.234 stands between thousands."""
        self.reading.warn(
            f"{self.title}: amounts such as 1.234 or 1,234 are read as 1234; if they have three "
            f"decimals, set {self.reading.source.setting('decimal')}"
        )
        return max(readings.values(), key=abs)

    @property
    def _usual_decimal(self) -> str | None:
        """Where euros or reais are written, a point may well be no decimal point."""
        return None if self._currencies & {"€", "r$"} else self.reading.usual_decimal

    @cached_property
    def _currencies(self) -> set[str]:
        """Those of the cells parsed so far."""
        return set()

    def _note_currency(self, text: str) -> None:
        found = {_SIGNS.get(sign, sign) for sign in CURRENCY.findall(text.lower())}
        if found and self._currencies and self._currencies.isdisjoint(found):
            both = f"{min(self._currencies).upper()} and {min(found).upper()}"
            self.reading.warn(f"{self.title} has amounts in {both}, and nothing is converted")
        self._currencies.update(found)
