"""Proves from its syntax that a query gives no rows while some tables are empty.

Planning a query costs milliseconds however few its rows, and most of a member's tables are empty.
Whatever is not understood here may give rows, and so is run.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import duckdb

Node = Mapping[str, Any]  # of DuckDB's syntax tree

_FUNCTIONS = """select distinct function_name, macro_definition from duckdb_functions()
    where function_type in ('aggregate', 'macro')"""


class Prover:
    """For the queries of one database, whose macros may hide an aggregate."""

    def __init__(self, db: duckdb.DuckDBPyConnection) -> None:
        self._trees: dict[str, Node] = {}
        self._answers: dict[tuple[str, frozenset[str]], bool] = {}
        functions = db.execute(_FUNCTIONS).fetchall()
        self._aggregates = {name for name, text in functions if text is None}
        calls = [(name, set(re.findall(r"\w+", text.lower()))) for name, text in functions if text]
        while more := {n for n, words in calls if words & self._aggregates} - self._aggregates:
            self._aggregates |= more

    def gives_no_rows(self, db: duckdb.DuckDBPyConnection, sql: str, empty: frozenset[str]) -> bool:
        if empty and (sql, empty) not in self._answers:
            if sql not in self._trees:
                [(text,)] = db.execute("select json_serialize_sql(?)", [sql]).fetchall()
                self._trees[sql] = json.loads(text)
            try:
                [statement] = self._trees[sql]["statements"]
                self._answers[sql, empty] = self._query(statement["node"], empty)
            except KeyError:  # the SQL is wrong, or another DuckDB has another tree
                self._answers[sql, empty] = False
        return self._answers.get((sql, empty), False)

    def _query(self, node: Node, empty: frozenset[str]) -> bool:
        for named in node["cte_map"]["map"]:
            name = {named["key"].lower()}  # it hides a table of that name
            is_empty = self._query(named["value"]["query_node"], empty)
            empty = empty | name if is_empty else empty - name
        if node["type"] == "SET_OPERATION_NODE":
            parts = [self._query(child, empty) for child in node["children"]]
            return all(parts) if node["setop_type"].startswith("UNION") else parts[0]
        if node["type"] != "SELECT_NODE" or self._has_grand_total(node):
            return False
        return self._table(node["from_table"], empty) or self._fails(node["where_clause"], empty)

    def _table(self, node: Node, empty: frozenset[str]) -> bool:
        if node["type"] == "BASE_TABLE":
            return ".".join(node["qualified_name"]["path"]).lower() in empty
        if node["type"] == "SUBQUERY":
            return self._query(node["subquery"]["node"], empty)
        if node["type"] != "JOIN":
            return False
        left, right = self._table(node["left"], empty), self._table(node["right"], empty)
        kind = "FULL" if node["ref_type"] == "POSITIONAL" else node["join_type"]
        by_kind = {"INNER": left or right, "SEMI": left or right, "LEFT": left, "ANTI": left}
        return by_kind.get(kind, left and right)

    def _fails(self, condition: Node | None, empty: frozenset[str]) -> bool:
        """Whether no row can meet a condition: `exists` or `in`, of nothing."""
        if condition is None:
            return False
        if condition["type"] == "CONJUNCTION_AND":
            return any(self._fails(part, empty) for part in condition["children"])
        if condition["type"] == "SUBQUERY" and condition["subquery_type"] in ("EXISTS", "ANY"):
            return self._query(condition["subquery"]["node"], empty)
        return False

    def _has_grand_total(self, select: Node) -> bool:
        """An aggregate without groups gives a row even from none."""
        if select["group_sets"]:
            return not all(select["group_sets"])
        items = select["select_list"]
        if select["aggregate_handling"] == "FORCE_AGGREGATES":  # `group by all`
            computed = {item["alias"].lower() for item in items if item["class"] != "COLUMN_REF"}
            columns = (item["column_names"] for item in items if item["class"] == "COLUMN_REF")
            return all(names[0].lower() in computed for names in columns)
        called = set(_calls([items, select["qualify"], select["modifiers"]]))
        return bool(select["having"] or called & self._aggregates)


def _calls(part: object) -> Iterator[str]:
    if isinstance(part, dict):
        if part.get("class") == "FUNCTION":
            yield part["function_name"].lower()
        part = list(part.values())
    for child in part if isinstance(part, list) else ():
        yield from _calls(child)
