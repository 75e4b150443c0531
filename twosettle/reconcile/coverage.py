"""Which of a statement's lines we recompute, and what each of the others would need."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from twosettle.settlement.lines import LINES, Line
from twosettle.store.reader import Reader

UNSETTLED = "This day is not settled."
_POOL = "It is a share of a pool, which a participant cannot compute."
_WHY = pl.Schema({"reason": pl.String(), "needs": pl.String()})


@dataclass(frozen=True)
class Coverage:
    days: list[date]
    whole_market: set[date]
    billed: set[int]  # the lines on which those days bill anybody, even nothing

    @classmethod
    def read(cls, db: Reader, days: list[date]) -> "Coverage":
        query = "select operating_day from billing_rules where scope = 'market'"
        whole_market = {day for (day,) in db.execute(query).fetchall()}
        query = """select distinct line_item from (
            select operating_day, line_item from line_items
            union all select operating_day, line_item from billed_quantities
            union all select operating_day, 2340 from regulation_credits
            ) where list_contains(?, operating_day)"""
        return cls(days, whole_market, {line for (line,) in db.execute(query, [days]).fetchall()})

    def with_reasons(self, lines: pl.DataFrame) -> pl.DataFrame:
        """With a `reason` and `needs` on each line that cannot be compared with a day's bill."""
        keys = lines.select("line_item", "first_day", "adjustment").rows()
        why = {key: self._why_not(*key) for key in set(keys)}
        return lines.hstack(pl.DataFrame([why[key] for key in keys], _WHY, orient="row"))

    def _why_not(self, number: int, day: date, adjustment: bool) -> tuple[str | None, str | None]:
        line = LINES.get(number)
        if adjustment:
            late = line is not None and line.needs == "load_reconciliations"
            what = "`load_reconciliations`" if late else "The corrected data, after a close"
            return "It adjusts an earlier period.", f"{what}, and that period settled"
        if line is not None and line.kind == "pool" and number not in self.billed:
            if day in self.days and day not in self.whole_market:
                return _POOL, needs(number)
        elif number not in self.billed and (line is None or line.kind != "own"):
            return "twosettle does not compute this line from what the case has.", needs(number)
        return (None, None) if day in self.days else (UNSETTLED, "That day settled")


def needs(number: int | None) -> str:
    """The input with which a participant could recompute a line."""
    line = LINES.get(number or 0, Line("", "", "rate", "a basis that fits"))
    if not line.needs:
        return "Figures that only the operator has" if line.kind != "own" else ""
    if line.kind in ("own", "table") or line.needs == "regulation_totals":
        return f"`{line.needs}`"
    kind, is_obligation, _ = line.needs.partition("_obligation")
    return f"A rate on {line.needs}" + (f", and the {kind} obligation" if is_obligation else "")
