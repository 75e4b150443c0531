"""Turns a pnode's name, or an id that a spreadsheet has dressed up, into its id."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

import polars as pl

from twosettle.contracts import input_contracts
from twosettle.errors import Finding
from twosettle.inputs.names import listed

# Each table that declares pnodes, with its column.
_DECLARED = {
    **dict.fromkeys(("prices_da", "prices_rt", "pnodes", "superseded_prices"), "pnode"),
    **dict.fromkeys(("aggregates", "aggregate_factors"), "aggregate"),
    "buses": "bus",
}
_NAMING = ("pnode", "source", "sink")
_NUMBER = re.compile(r"(\d{1,3}([, ']\d{3})+|\d+)(\.0+)?")
_MOST_LISTED = 5


def folded(text: str) -> str:
    if match := _NUMBER.fullmatch(text):
        return re.sub(r"\D", "", match[1])
    return " ".join(text.casefold().split())


class Pnodes:
    """`described` is what the day's downloads say of their pnodes, in the columns of `pnodes`."""

    def __init__(self, tables: Mapping[str, pl.DataFrame], described: pl.DataFrame) -> None:
        self._tables, self._described = tables, described
        self._uses = {
            (table, column): rows[column].unique().drop_nulls()
            for table, rows in tables.items()
            for column in _NAMING
            if table not in _DECLARED and column in rows.columns
        }

    @cached_property
    def _ids(self) -> set[str]:
        columns = (self._tables[t][c] for t, c in _DECLARED.items() if t in self._tables)
        return {pnode for column in columns for pnode in column.unique()}

    @cached_property
    def _spellings(self) -> dict[str, set[str]]:
        found = defaultdict(set)
        for pnode in filter(_NUMBER.fullmatch, self._ids):
            found[folded(pnode)].add(pnode)
        numbers = set(found)
        for rows in (self._described, self._tables.get("pnodes", self._described)):
            for pnode, name in rows.select("pnode", "name").drop_nulls().iter_rows():
                if folded(name) not in numbers:
                    found[folded(name)].add(pnode)
        return found

    def _candidates(self, text: str) -> set[str]:
        return {text} if text in self._ids else self._spellings.get(folded(text), {text})

    def id_of(self, text: str) -> str:
        """What is unknown or unclear stays as it is."""
        found = self._candidates(text)
        return min(found) if len(found) == 1 else text

    def with_ids(self) -> dict[str, pl.DataFrame]:
        """The tables, with `pnodes` extended by what the downloads say of the pnodes in use."""
        tables, used = dict(self._tables), set()
        for (table, column), written in self._uses.items():
            ids = {text: self.id_of(text) for text in written}
            used |= set(ids.values())
            if changed := {text: pnode for text, pnode in ids.items() if text != pnode}:
                tables[table] = tables[table].with_columns(pl.col(column).replace(changed))
        directory = tables.get("pnodes", input_contracts()["pnodes"].empty())
        news = self._described.filter(pl.col("pnode").is_in(used - set(directory["pnode"])))
        if news.height:
            news = news.sort(pl.col("type").is_null(), maintain_order=True)
            news = news.unique("pnode", keep="first", maintain_order=True)
            tables["pnodes"] = pl.concat(
                [directory, news.with_columns(pl.col("name").fill_null(""))]
            )
        return tables

    def findings(self) -> Iterator[Finding]:
        for (table, column), written in self._uses.items():
            for text in sorted(written):
                if len(ids := sorted(self._candidates(text))) > 1:
                    first = self._tables[table].filter(pl.col(column) == text).row(0, named=True)
                    some = listed(ids[:_MOST_LISTED])
                    message = f"{len(ids)} pnodes are named {text!r}, among them {some}."
                    place = first["source_file"], first["source_row"], column
                    yield Finding("ambiguous_pnode", message, "Write its id.", "refuse", *place)
