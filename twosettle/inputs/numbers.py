"""Reads numbers as spreadsheets and accountants spell them."""

from collections.abc import Iterable

import polars as pl

from twosettle.contracts import Column
from twosettle.inputs.faults import Fault, Faults

NUMERIC_TYPES = frozenset({"price", "quantity", "factor", "money", "number", "integer"})

_POINT = r"^(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][+-]?\d+)?$"
_COMMA = r"^(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?$"
_GROUP_SPACE = r"(\d)[\s'\u2019](\d{3})\b"
_DRESSED = r"^[+-]?\s*[$]?\s*[+-]?[\d.,eE+-]+\s*[$%]?\s*-?$|^[$]?\s*\(\s*[$]?\s*[\d.,]+\s*[$%]?\)$"

_NOT_A_NUMBER = Fault("unreadable_cell", "{} is not a number.", "Correct it.")
_NOT_WHOLE = Fault("unreadable_cell", "{} is not a whole number.", "Correct it.")
_TOO_LARGE = Fault("unreadable_cell", "{} is too large for this column.", "Check its unit.")
_AMBIGUOUS = Fault(
    "ambiguous_number",
    "{} could have a decimal mark or a thousands separator, and the file does not show which.",
    'Set decimal_mark = "point" or "comma" in market.toml.',
    once=True,
)


class NumberReader:
    """Reads one sheet's numbers, learning from them what `1,234` and `1.234` mean there."""

    def __init__(self, delimiter: str | None, decimal_mark: str | None) -> None:
        self._delimiter, self._setting = delimiter, decimal_mark
        self._has_point = self._has_comma = self._groups_with_point = False

    def read(
        self, cells: Iterable[tuple[Column, pl.Series]]
    ) -> dict[str, tuple[pl.Series, Faults]]:
        texts = {column.name: (column, text) for column, text in cells}
        if self._delimiter != ";" and not self._has_comma:
            plain = pl.DataFrame({name: text for name, (_, text) in texts.items()}).select(
                pl.col(name).cast(column.dtype, strict=False) for name, (column, _) in texts.items()
            )
            if all(_all_read(plain[name], text) for name, (_, text) in texts.items()):
                return {n: (plain[n], _rounded(plain[n], text)) for n, (_, text) in texts.items()}
        parts = {name: _undress(text) for name, (_, text) in texts.items()}
        for part in parts.values():
            self._learn(part)
        return {name: self._convert(column, parts[name]) for name, (column, _) in texts.items()}

    def _learn(self, part: pl.DataFrame) -> None:
        only_comma = part.filter(pl.col("as_comma") & ~pl.col("as_point"))["digits"]
        self._has_point |= bool((part["as_point"] & ~part["as_comma"]).any())
        self._has_comma |= not only_comma.is_empty()
        self._groups_with_point |= bool(only_comma.str.contains(".", literal=True).any())

    def _mark_beside_point(self) -> str | None:
        """The decimal mark of `1.234`. One mistyped comma must not make it a thousand."""
        if self._delimiter is None:
            # It may be a stored number, which no setting should multiply by a thousand.
            return None if self._groups_with_point and self._setting != "point" else "point"
        if not self._has_comma and (self._has_point or self._delimiter != ";"):
            return "point"
        return "comma" if self._groups_with_point and not self._has_point else self._setting

    def _mark_beside_comma(self) -> str | None:
        """The decimal mark of `1,234`."""
        if self._has_point != self._has_comma:
            return "point" if self._has_point else "comma"
        usual = (
            None if self._has_point else {";": "comma", ",": "point"}.get(self._delimiter or ",")
        )
        return self._setting or usual

    def _convert(self, column: Column, part: pl.DataFrame) -> tuple[pl.Series, Faults]:
        digits, as_point, as_comma = pl.col("digits"), pl.col("as_point"), pl.col("as_comma")
        mark = (
            pl.when(as_point & as_comma & digits.str.contains(",", literal=True))
            .then(pl.lit(self._mark_beside_comma(), pl.String))
            .when(as_point & as_comma & digits.str.contains(".", literal=True))
            .then(pl.lit(self._mark_beside_point(), pl.String))
            .when(as_point)
            .then(pl.lit("point"))
            .when(as_comma)
            .then(pl.lit("comma"))
        )
        unsigned = (
            pl.when(mark == "point")
            .then(digits.str.replace_all(",", "", literal=True))
            .when(mark == "comma")
            .then(digits.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True))
        )
        percent = pl.when(pl.col("percent")).then(pl.lit("e-2" if column.type == "factor" else "%"))
        plain, ambiguous = part.select(
            plain=pl.concat_str("sign", unsigned, percent.otherwise(pl.lit(""))),
            ambiguous=(as_point & mark.is_null()).fill_null(False),
        )
        number = plain.cast(pl.Float64, strict=False)
        if column.type == "integer":
            plain = plain.str.replace(r"\.0*$", "")
        value = plain.cast(column.dtype, strict=False)
        if column.type == "number":
            value = value.set(~value.is_finite().fill_null(True), None)
        unread = part["filled"] & value.is_null() & ~ambiguous
        return value, [
            (_AMBIGUOUS, ambiguous),
            (_NOT_A_NUMBER, unread & number.is_null()),
            (_NOT_WHOLE if column.type == "integer" else _TOO_LARGE, unread & number.is_not_null()),
            *_rounded(value, plain),
        ]


def _all_read(value: pl.Series, text: pl.Series) -> bool:
    finite = not value.dtype.is_float() or value.is_finite().all()
    return value.null_count() == text.null_count() and bool(finite)


def _undress(text: pl.Series) -> pl.DataFrame:
    """Each cell's sign and digits, and which decimal marks would make sense of them."""
    cell, digits = pl.col("cell"), pl.col("digits")
    tidy = (
        cell.str.strip_chars()
        .str.replace_all("[\u2212\u2013]", "-")
        .str.replace(r'^="(.*)"$', "$1")
        .str.replace_all(_GROUP_SPACE, "$1$2")
        .str.replace_all(_GROUP_SPACE, "$1$2")  # matches cannot overlap
        .str.replace(r"^\$\s*-+$", "0")  # the accounting format's zero
    )
    signs = cell.str.replace(r"[eE][+-]", "").str.count_matches(r"[-+(]")
    negative = cell.str.contains(r"(^|[^eE])-|\(")
    bare = cell.str.strip_chars("+-$%() \u00a0\u202f")
    return (
        pl.LazyFrame({"cell": text})
        .select(tidy)
        .select(
            filled=(cell != "").fill_null(False),
            sign=pl.when(negative).then(pl.lit("-")).otherwise(pl.lit("")),
            percent=cell.str.contains("%", literal=True),
            digits=pl.when(cell.str.contains(_DRESSED) & (signs <= 1)).then(bare),
        )
        .with_columns(as_point=digits.str.contains(_POINT), as_comma=digits.str.contains(_COMMA))
        .collect()
    )


def _rounded(value: pl.Series, plain: pl.Series) -> Faults:
    """Rounding to the column's decimals is reported, unless it removed only a float's noise."""
    if not isinstance(value.dtype, pl.Decimal):
        return []
    scale = value.dtype.scale
    # Searching every cell is slow, and one with too many decimals is long or, like 1.5e-8, tiny.
    suspects = plain.filter(
        (plain.str.len_bytes() > scale + 1) | (value.to_physical().abs() < 10 ** (scale - 2))
    )
    if not suspects.str.contains(rf"\.[0-9]{{{scale + 1}}}|[eE]").any():
        return []
    written = plain.cast(pl.Float64, strict=False)
    noise = 10.0 ** -(scale + 3) + 1e-14 * written.abs()
    changed = ((written - value.cast(pl.Float64)).abs() > noise).fill_null(False)
    # Every account's statement repeats this warning, so it must not quote one account's number.
    message = f"The number was rounded to {scale} decimals, which is all that this column holds."
    return [(Fault("number_rounded", message, "", "warn", once=True), changed)]
