"""No check goes without a test that makes it fail."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest

from tests.storage.cases import battery
from tests.support.two_buses import MARKET, NOON_UTC, changed
from twosettle.checks import all_checks
from twosettle.checks.catalogue import contract_rules, declared_checks
from twosettle.checks.scene import Scene
from twosettle.checks.tables import judge_table
from twosettle.checks.verdicts import at_once
from twosettle.contracts import input_contracts, result_contracts

CONTRACTS = [*input_contracts().values(), *result_contracts().values()]
# test_input_checks.py finds these families in the catalogue and fails each member.
FAMILIES = ("_start_on_the_hour", "_start_on_an_interval")


def test_each_declared_check_is_named_by_a_test():
    tests = Path(__file__).parent.parent.rglob("test_*.py")
    source = "".join(path.read_text(encoding="utf-8") for path in tests)
    names = [name for name in declared_checks() if not name.endswith(FAMILIES)]
    assert [name for name in names if f'"{name}"' not in source] == []


def test_each_check_has_a_description_a_severity_and_a_stage():
    for check in all_checks().values():
        assert check.about.endswith("."), check.name
        assert check.severity in ("refuse", "fall_back", "warn"), check.name
        assert check.stages, check.name


def wrong_value(column):
    if column.min is not None or column.max is not None:
        return column.max + 1 if column.min is None else column.min - 1
    fixed = {"text": "?", "keyword": "?", "time": NOON_UTC, "day": date(2024, 7, 10)}
    return fixed.get(column.type, 1)


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return Scene(["settle"], changed(tmp_path_factory.mktemp("case"), MARKET, storage=battery()))


@pytest.mark.parametrize(
    "contract",
    CONTRACTS,
    ids=[f"{'input' if c.is_input else 'result'} {c.name}" for c in CONTRACTS],
)
def test_each_rule_of_a_contract_can_fail(scene, contract):
    """Two equal rows of wrong values, and a blank one."""
    columns = {c.frame_name: [wrong_value(c)] * 2 + [None] for c in contract.columns.values()}
    frame = pl.DataFrame({name: columns.get(name, [None] * 3) for name in contract.schema})
    judged = judge_table(contract, frame.cast(contract.schema), scene)
    failed = [one.check.name for one in judged if not one.passed and one.rows.height]
    assert failed == [rule.name for rule in contract_rules(contract)]
    plain = judge_table(contract, frame.cast(contract.schema), scene, at_once)
    assert [(one.failures, one.rows.rows()) for one in plain] == [
        (one.failures, one.rows.rows()) for one in judged
    ]
