"""Checks a `[[files]]` table of `market.toml` against the contract of its table."""

from collections.abc import Iterator

from twosettle.contracts import Contract, input_contracts
from twosettle.inputs.header import IGNORE
from twosettle.inputs.headings import MEASURES, split_zone
from twosettle.inputs.layouts import measured_column
from twosettle.inputs.names import listed, squash, suggest
from twosettle.inputs.time_columns import HOUR_HEADINGS
from twosettle.settings.reading import FileRule

UNKNOWN = "?"  # what `inspect` writes where it cannot know
_TIMES = ("end", "interval_end", "interval_start", "date", "time", "timestamp", *HOUR_HEADINGS)


def targets(contract: Contract) -> list[str]:
    """What a file's column may be said to hold."""
    names = [name for name, column in contract.columns.items() if not column.derived]
    names += MEASURES if measured_column(contract) else ()
    names += _TIMES if "start" in contract.columns else ()
    return [*dict.fromkeys(names), IGNORE]


def rule_faults(rule: FileRule) -> Iterator[tuple[str, str]]:
    """Each message with its remedy."""
    where, contracts = f"In the [[files]] table of {rule.path!r},", input_contracts()
    for name, value in (*rule.columns.items(), *rule.values.items(), ("table", rule.table)):
        if value == UNKNOWN:
            yield f"{where} `{name}` is still {UNKNOWN!r}.", "Fill it in."
            return
    if rule.table is None or rule.table not in contracts:
        if rule.table:
            yield (
                f"{where} there is no table `{rule.table}`.",
                suggest(rule.table, contracts).strip(),
            )
        elif rule.columns or rule.values:
            yield f"{where} `table` is missing.", 'Add it, as in table = "meters".'
        return
    contract = contracts[rule.table]
    allowed = targets(contract)
    aliases = (alias for column in contract.columns.values() for alias in column.aliases)
    known = {squash(name) for name in (*allowed, *aliases)}
    for target in rule.columns.values():
        if {squash(target), split_zone(target)[0]}.isdisjoint(known):
            yield f"{where} a column cannot hold `{target}`.", f"Use one of {listed(allowed)}."
    own = [name for name in allowed if name in contract.columns]
    own += ["measure"] if measured_column(contract) else []
    for name, value in rule.values.items():
        if name not in own:
            yield f"{where} `values` has no `{name}`.", f"Use any of {listed(own)}."
        elif squash(name) in map(squash, rule.columns.values()):
            yield f"{where} `{name}` is both a column and a value.", "Keep one."
        elif name == "measure" and squash(value) not in MEASURES:
            yield f"{where} {value!r} is no measure.", f"Use one of {listed(MEASURES)}."
