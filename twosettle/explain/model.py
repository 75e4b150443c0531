"""What an explanation holds, and how it prints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

_CONTROL_CHARACTERS = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}


@dataclass(frozen=True)
class Term:
    """One product or share, with its numbers filled in."""

    text: str
    amount: Decimal
    notes: list[str] = field(default_factory=list)  # workings, then the input rows


@dataclass(frozen=True)
class Step:
    """An hour of a line, or a part of a price: its amount is the rounded sum of its terms."""

    title: str
    amount: Decimal
    terms: list[Term]


@dataclass(frozen=True)
class Explanation:
    title: str
    formula: str
    steps: list[Step]
    notes: list[str] = field(default_factory=list)

    @property
    def amount(self) -> Decimal:
        return sum((step.amount for step in self.steps), Decimal(0))

    def lines(self) -> Iterator[str]:
        yield f"{self.title}: {dollars(self.amount)}"
        yield f"  {self.formula}"
        for step in self.steps:
            yield f"  {step.title}: {dollars(step.amount)}"
            for term in step.terms:
                yield f"    {term.text} = {dollars(term.amount)}"
                yield from (f"      {note}" for note in term.notes)
        yield from (f"  {note}" for note in self.notes)

    def __str__(self) -> str:
        return "\n".join(printable(line) for line in self.lines())


def printable(text: str) -> str:
    """A name from a case must not be able to move the cursor."""
    return text.translate(_CONTROL_CHARACTERS)


def number(value: Decimal | float | None, places: int = 10) -> str:
    if value is None:
        return "unknown"
    text = f"{value:,.{places}f}".rstrip("0").removesuffix(".")
    return "0" if text == "-0" else text


def dollars(value: Decimal) -> str:
    """At least cents, and up to six decimals of an unrounded amount."""
    whole, _, decimals = number(value, 6).partition(".")
    return f"{whole}.{decimals:0<2}"
