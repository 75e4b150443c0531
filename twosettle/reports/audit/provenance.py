"""What ran: who, why, on which files and settings, and past which checks."""

import json
from collections import defaultdict
from datetime import date

import polars as pl

from twosettle.reports.audit.subject import Section, Subject
from twosettle.reports.formats import list_days
from twosettle.reports.summary import checks_passed
from twosettle.reports.table import Column, Table
from twosettle.settings import Settings
from twosettle.text import count

_DAY = Column("operating_day", "Day")
_RUN_COLUMNS = (
    *(_DAY, Column("stage", "Stage"), Column("version", "Version"), Column("standing", "Status")),
    *(Column("run_by", "By"), Column("recorded", "When (UTC)"), Column("reason", "Why", "prose")),
    Column("engine_version", "Engine"),
)
_DAYS_READ = (Column("first_day", "First day"), Column("last_day", "Last day"))
_FILE_COLUMNS = (
    *(Column("path", "File"), Column("table_names", "Table")),
    *(Column("size_bytes", "Bytes", "count"), Column("sha256", "SHA-256", "code")),
)
_CHECK_COLUMNS = (
    *(Column("check_name", "Check"), Column("phase", "Phase")),
    *(Column("description", "What it requires", "prose"), Column("outcome", "Outcome")),
    Column("failures", "Failing rows", "count"),
)
_WAIVER_COLUMNS = (
    *(_DAY, Column("check_name", "Check"), Column("waived_by", "By")),
    Column("reason", "Why", "prose"),
)
_FALLBACK_COLUMNS = (
    *(Column("start_utc", "Interval"), Column("priced_from_utc", "Priced from")),
    Column("fallback", "Why", "prose"),
)
_CORRECTION_COLUMNS = (
    *(Column("start_utc", "Interval"), Column("version", "Version")),
    *(Column("prices", "Prices changed", "count"), Column("pnode", "Most at")),
    *(Column("posted", "Posted ($/MWh)", "price"), Column("corrected", "Now ($/MWh)", "price")),
)
_STAND_IN_COLUMNS = (
    *(Column("account", "Account"), Column("kind", "Kind"), Column("source", "Taken from")),
    *(Column("meter_hours", "Meter-hours", "count"), Column("mwh", "MWh", "mw")),
)
_FINDING_COLUMNS = (
    *(_DAY, Column("check_name", "Check"), Column("account", "Account")),
    Column("message", "Finding", "prose"),
)
_SETTINGS_LEFT_OUT = ("invented", "credit")  # the flags say these already


def provenance_section(subject: Subject) -> Section:
    runs = subject.masked(subject.query("audit/run_history"), "reason")
    files = subject.masked(subject.query("audit/files_read"), "path")
    waivers = subject.masked(subject.select("select * from waivers order by run_id"), "reason")
    fallbacks = subject.select("select * from rt_intervals where fallback is not null order by 2")
    fallbacks = subject.in_local_time(fallbacks, "start_utc", "priced_from_utc")
    corrections = subject.in_local_time(subject.query("audit/corrected_intervals"), "start_utc")
    checks, stand_ins = subject.checks, subject.query("audit/stand_ins")
    days_read = _DAYS_READ if len(subject.days) > 1 else ()
    not_passed = checks.filter(pl.col("outcome") != "Passed")
    tables = [
        Table("Runs", _RUN_COLUMNS, runs, page_rows=20),
        _solver(subject),
        Table("Checks that did not pass", _CHECK_COLUMNS, not_passed, page_rows=100),
        Table("Waivers", _WAIVER_COLUMNS, waivers, page_rows=100),
        Table("Fallbacks", _FALLBACK_COLUMNS, _without_others(subject, fallbacks), page_rows=15),
        Table("Corrected prices", _CORRECTION_COLUMNS, corrections, page_rows=15),
        Table("Estimates and stand-ins", _STAND_IN_COLUMNS, stand_ins),
        Table(
            "Input files", [*_FILE_COLUMNS[:2], *days_read, *_FILE_COLUMNS[2:]], files, page_rows=40
        ),
        Table("Every warning", _FINDING_COLUMNS, _findings(subject), page_rows=100, folded=True),
        Table("Every check", _CHECK_COLUMNS, checks, page_rows=1000, folded=True),
        _settings(subject),
        _libraries(subject),
    ]
    current = runs["standing"].is_in(["Current", "Stale"]).sum()
    exceptions = {
        "waiver": waivers.height,
        "fallback interval": fallbacks.height,
        "estimated or stand-in meter-hour": int(stand_ins["meter_hours"].sum()),
    }
    listed = ", ".join(count(amount, noun) for noun, amount in exceptions.items() if amount)
    lede = (
        f"The figures come from {count(int(current), 'run')} on {count(files.height, 'file')}, and "
        f"{checks_passed(checks)}. Waivers, fallbacks and estimates: {listed or 'none'}."
    )
    return Section("What ran", lede, tables=tables)


def _solver(subject: Subject) -> Table:
    stopped = pl.when("hit_time_limit").then(pl.lit("Time limit")).otherwise(pl.lit("Gap reached"))
    costs = [Column("cost", "Cost ($)", "money"), Column("bound", "Proven bound ($)", "money")]
    columns = [
        *(_DAY, Column("stopped", "Stopped at")),
        *(costs if subject.account is None else []),  # they are the sum of everyone's offers
        Column("gap", "Gap", "percent"),
    ]
    return Table("Day-ahead solver", columns, subject.clearings.with_columns(stopped=stopped))


def _findings(subject: Subject) -> pl.DataFrame:
    found = subject.query("audit/all_findings")
    return found.filter(~_name_others(subject, found["message"]))


def _without_others(subject: Subject, fallbacks: pl.DataFrame) -> pl.DataFrame:
    hidden = _name_others(subject, fallbacks["fallback"])
    why = pl.when(hidden).then(pl.lit("Another account's data")).otherwise("fallback")
    return fallbacks.with_columns(fallback=why)


def _name_others(subject: Subject, texts: pl.Series) -> pl.Series:
    named = [subject.privacy.names_others(text, subject.account) for text in texts]
    return pl.Series(named, dtype=pl.Boolean)


def _settings(subject: Subject) -> Table:
    defaults = Settings().model_dump(mode="json")
    rows = [
        (name, value, "" if value == _spelt(defaults.get(name)) else "Changed", used)
        for name, value, used in _recorded(subject, "settings")
        if name not in _SETTINGS_LEFT_OUT
    ]
    columns = [
        *(Column("name", "Setting"), Column("value", "Value", "prose")),
        *(Column("changed", "From default"), Column("used", "Only in", "prose")),
    ]
    schema = {column.name: pl.String for column in columns}
    frame = pl.DataFrame(rows, schema, orient="row").sort(pl.col("changed") == "", "name", "used")
    if not any(frame["used"]):
        columns.pop()
    return Table("Settings", columns, subject.masked(frame, "value"), page_rows=300, folded=True)


def _libraries(subject: Subject) -> Table:
    columns = [Column("name", "Library"), Column("value", "Version"), Column("used", "Only in")]
    schema = {column.name: pl.String for column in columns}
    frame = pl.DataFrame(_recorded(subject, "libraries"), schema, orient="row")
    return Table("Libraries", columns[: 3 if any(frame["used"]) else 2], frame, folded=True)


def _recorded(subject: Subject, column: str) -> list[tuple[str, str, str]]:
    """Each name and value in a JSON column of the current runs, and who used it if not all did."""
    runs = subject.select(f"select operating_day, stage, {column} from runs where is_current")
    uses: dict[str, dict[str, dict[str, set[date]]]] = defaultdict(lambda: defaultdict(dict))
    for day, stage, recorded in runs.rows():
        for name, value in json.loads(recorded).items():
            uses[name][_spelt(value)].setdefault(stage, set()).add(day)
    return [
        (name, value, "" if len(values) == 1 else _list_runs(stages))
        for name, values in sorted(uses.items())
        for value, stages in sorted(values.items())
    ]


def _list_runs(stages: dict[str, set[date]]) -> str:
    return "; ".join(f"{stage} of {list_days(days)}" for stage, days in sorted(stages.items()))


def _spelt(value: object) -> str:
    if value is None:
        return "not set"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
