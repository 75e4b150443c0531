import polars as pl
import pytest

import twosettle
from tests.support.cases import DAY
from tests.support.operating import market_case, shadow_case
from twosettle.contracts import input_contracts
from twosettle.settings import Settings
from twosettle.stages import stages_for, stages_to_check
from twosettle.tables import DayInputs

EVERYTHING = "clear commit price settle"


def bill(results):
    items = results["line_items"].filter(account="LSE")
    return dict(items.group_by("line_item").agg(pl.sum("amount")).iter_rows())


def test_stages_chain_without_a_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    case = market_case(tmp_path / "case", days=2)
    cleared = twosettle.clear(case, "2024-07-10")
    settled = twosettle.settle(case, DAY.date, twosettle.price(case, DAY.date, cleared))
    assert bill(settled) == {1200: 38_400, 1205: 4_800}
    assert settled["lmps"]["market"].value_counts().sort("market")["count"].to_list() == [
        24,
        288,
        24,
    ]
    tomorrow = twosettle.clear(str(case), "2024-07-11", yesterday=settled)
    assert tomorrow["unit_states"]["hours"][0] == cleared["unit_states"]["hours"][0] + 24
    for stage in (twosettle.price, twosettle.settle):  # a notebook cell that is run twice
        with pytest.raises(twosettle.InputError, match="counted twice"):
            stage(case, DAY.date, settled, yesterday=None)
    assert [path.name for path in tmp_path.iterdir()] == ["case"]


def test_run_settles_a_case_that_brings_its_prices_and_check_lists_what_is_wrong(tmp_path):
    case = shadow_case(tmp_path)
    assert bill(twosettle.run(case, "2024-07-10")) == {1200: 72_000, 1205: 9_600}
    findings = twosettle.check(shadow_case(case, meter_mwh={0: "lots"}), "2024-07-10")
    assert ("meters.csv", 2, "mwh") in [(f.file, f.row, f.column) for f in findings]
    with pytest.raises(twosettle.InputError, match="YYYY-MM-DD"):
        twosettle.run(case, "10/07/2024")


@pytest.mark.parametrize(
    ("tables", "run", "checked"),
    [
        ("prices_da prices_rt meters", "settle", "settle"),
        ("meters", "settle", "settle"),
        ("offers dispatch prices_da prices_rt meters", "settle", "settle"),
        ("offers bids awards_da prices_da prices_rt meters", "settle", "settle"),
        ("offers bids rt_load meters", EVERYTHING, EVERYTHING),
        ("offers bids rt_load", EVERYTHING, EVERYTHING),
        ("offers rt_load meters", EVERYTHING, EVERYTHING),  # so that the ICC names `bids`
        ("offers bids rt_load meters prices_da prices_rt", EVERYTHING, EVERYTHING),  # corrections
        ("offers bids", EVERYTHING, "clear commit"),
        ("offers rt_load dispatch", "price settle", "price"),
        ("offers rt_load awards_da prices_da meters", "price settle", "price settle"),
    ],
)
def test_a_case_calls_for_the_stages_whose_results_it_lacks(tables, run, checked):
    one_row = {name: input_contracts()[name].empty().clear(1) for name in tables.split()}
    inputs = DayInputs(DAY, Settings(), one_row)
    assert " ".join(stage.name for stage in stages_for(inputs)) == run
    assert " ".join(stage.name for stage in stages_to_check(inputs)) == checked
