"""A read-only connection that creates each view when SQL first names it."""

import re
import warnings
from datetime import date
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from twosettle.resources import CONTRACTS_DIR, SQL_DIR
from twosettle.stages import STAGES
from twosettle.store import parquet_views
from twosettle.store.instances import Connection

if TYPE_CHECKING:
    import polars

_HELPERS = ("current_runs", "stale_runs", "run_pieces", "packed_runs", "run_contents", "kept_files")
# Most views read these. For one day they are small, and cost more to plan than to keep.
_WORKED_OUT_ONCE = ("recorded_runs", "run_contents", "shown_runs", "stale_runs", "runs")
_COMMENT = re.compile(r"^\s*--.*$", re.MULTILINE)
_WORD = re.compile(r"(?<![\w.])(?:main\.)?([a-z_][a-z0-9_]*)")


class Reader:
    """A DuckDB connection over the views of a workspace, cut to some days or to one version."""

    def __init__(
        self,
        db: Connection,
        root: Path,
        days: tuple[date, date] | None = None,
        settle_run_id: int | None = None,
    ) -> None:
        self._db = db
        self._root = root
        self._created: set[str] = set()
        self._is_one_day = days is not None and days[0] == days[1]
        self._scoped = _scoped_views(days, settle_run_id)

    def execute(self, query: str, parameters: Any = None) -> "Reader":
        self.create_views(query)
        self._db.execute(query, parameters)
        return self

    def pl(self) -> "polars.DataFrame":
        """The answer to the last `execute`, as a frame."""
        import polars  # `status` and most queries must not wait for it

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Arrow output on a DB-API result")
            return polars.DataFrame(self._db.to_arrow_table())

    def sql(self, query: str, **options: Any) -> duckdb.DuckDBPyRelation:
        self.create_views(query)
        return self._db.sql(query, **options)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._db, name)

    def create_views(self, query: str) -> None:
        """Create every view that the text might name. One too many costs only time."""
        for word in _WORD.findall(_COMMENT.sub("", query).lower()):
            if word not in self._created:
                self._created.add(word)
                if definition := self._definition(word):
                    self.create_views(definition)
                    kind = "table" if self._is_one_day and word in _WORKED_OUT_ONCE else "view"
                    self._db.execute(f'create {kind} memory.main."{word}" as\n{definition}')

    def _definition(self, name: str) -> str | None:
        if name in self._scoped:
            return self._scoped[name]
        if name in _sql_files():
            return _sql_files()[name].read_text(encoding="utf-8")
        if name.removesuffix("_versions") in stored_tables():
            return parquet_views.definition(
                lambda sql: self.execute(sql).fetchall(), self._root, name
            )
        return None


def view_names() -> list[str]:
    """The views that are meant for users."""
    from_files = [path.stem for path in (SQL_DIR / "views").glob("*.sql")]
    return sorted([*from_files, *stored_tables(), "ledger", "waivers", "closed_months", "chain"])


@cache
def stored_tables() -> frozenset[str]:
    results = [path.stem for path in (CONTRACTS_DIR / "results").glob("*.toml")]
    inputs = [f"input_{path.stem}" for path in (CONTRACTS_DIR / "inputs").glob("*.toml")]
    return frozenset(results + inputs)


@cache
def _sql_files() -> dict[str, Path]:
    helpers = [SQL_DIR / "catalogue" / f"{name}.sql" for name in _HELPERS]
    return {path.stem: path for path in [*helpers, *(SQL_DIR / "views").glob("*.sql")]}


def _scoped_views(days: tuple[date, date] | None, settle_run_id: int | None) -> dict[str, str]:
    in_days = f"operating_day between '{days[0]}' and '{days[1]}'" if days else "true"
    posted, shown = in_days, "select run_id from current_runs"
    if settle_run_id is not None:
        posted = f"{in_days} and run_id <= {settle_run_id}"
        shown = f"""select max(run_id) as run_id from recorded_runs
            where run_id <= {settle_run_id} and status = 'published'
            and stage not in (select stage from declared_stages where preview)
            group by operating_day, stage"""
    stages = ", ".join(
        f"('{s.name}', {step}, '{s.reads_as}', {s.preview}, {s.posts}, '{s.market or ''}', "
        f"{[earlier.name for earlier in s.builds_on]}::varchar[])"
        for step, s in enumerate(STAGES.values())
    )
    declared = "stage, step, reads_as, preview, posts, market, builds_on"
    return {
        "declared_stages": f"from (values {stages}) as stages ({declared})",
        "daily_billing": "select stage from declared_stages where posts and len(builds_on) > 0",
        "five_minute_pricing": "select stage from declared_stages where market = 'rt'",
        "recorded_runs": f"select * from catalogue.main.runs where {in_days}",
        "shown_runs": shown,
        "ledger": f"select * from catalogue.main.ledger where {posted}",
        "waivers": f"select * from catalogue.main.waivers where {in_days}",
        "closed_months": "select * from catalogue.main.closed_months",
        "chain": "select * from catalogue.main.chain",
    }
