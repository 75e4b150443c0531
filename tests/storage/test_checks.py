"""Every check of storage can fail, and so can the independent checker."""

import polars as pl
import pytest

from tests.independent.storage import storage_faults
from tests.market.markets import PLAIN, at, units
from tests.storage.cases import FLAT_MW, battery, priced, tables
from tests.support.cases import day_inputs, series
from twosettle.checks import failing_rows
from twosettle.tables import Results

NOW = at(0)


@pytest.mark.parametrize(
    ("check", "more", "column"),
    [
        ("storage_is_sound", {"storage": battery(unit="G1")}, "unit"),
        ("storage_is_sound", {"storage": battery(charge_efficiency=85)}, "charge_efficiency"),
        ("storage_is_sound", {"storage": battery(discharge_efficiency=0)}, "discharge_efficiency"),
        ("storage_is_sound", {"storage": battery(min_mwh=101)}, "min_mwh"),
        ("storage_is_sound", {"storage": battery(min_mwh=10, initial_mwh=9)}, "initial_mwh"),
        ("storage_is_sound", {"storage": battery(final_mwh=101)}, "final_mwh"),
        (
            "self_schedules_fit_their_storage",
            {"storage_self_schedules": f"start,unit,mw\n{NOW},BAT,-51"},
            "mw",
        ),
        (
            "rt_units.manual_mw.range",
            {"rt_units": series("unit,manual_mw", ["G1,-1"])},
            "manual_mw",
        ),
        ("overrides_suit_their_resource", {"rt_units": series("unit,min_mw", ["BAT,1"])}, "min_mw"),
        (
            "overrides_suit_their_resource",
            {"rt_units": series("unit,status", ["BAT,must_run"])},
            "status",
        ),
        (
            "dispatch.desired_mw.range",
            {"dispatch": series("unit,online,desired_mw", ["G1,true,-1"])},
            "desired_mw",
        ),
        (
            "dispatch.desired_mw.range",
            {"dispatch": series("unit,online,desired_mw", ["BAT,true,51"])},
            "desired_mw",
        ),
    ],
)
def test_bad_input_is_refused_by_file_row_and_column(tmp_path, check, more, column):
    given = {name: text for name, text in tables(**more).items() if name not in ("bids", "rt_load")}
    found = failing_rows(check, day_inputs(tmp_path, PLAIN, **given))
    assert found["source_file", "source_row", "column_name"].row(0) == (
        f"{next(iter(more))}.csv",
        2,
        column,
    )


def test_a_unit_named_like_a_watt_is_still_a_unit(tmp_path):
    inputs = day_inputs(tmp_path, PLAIN, **units("W,A,0,500,-30"))
    assert inputs["offers"]["unit"].to_list() == ["W"]


@pytest.fixture(scope="module")
def serving(tmp_path_factory):
    """At 0 MW with 20 MWh, it holds 40 MW of regulation and 10 of reserve."""
    return priced(
        tmp_path_factory.mktemp("serving"),
        1,
        FLAT_MW,
        storage=battery(initial_mwh=20),
        reserve_curves="product,zone,mw,price\nsynchronized,RTO,10,850",
        reserve_offers="resource,product,price\n"
        + "\n".join(f"G{n},synchronized,1" for n in (1, 2, 3)),
        regulation_requirements=series("mw", [40]),
        regulation_offers="resource,mw,capability_price\nBAT,50,3",
    )


@pytest.mark.parametrize(
    ("table", "change", "check", "kind"),
    [
        ("storage_schedules", {"stored_mwh": 19.9}, "storage_levels_add_up", "level"),
        ("schedules", {"mw": -11}, "storage_levels_add_up", "charge_limit"),
        ("reserve_awards", {"mw": 41}, "storage_backs_its_reserve", "discharge_limit"),
        (
            "reserve_awards",
            {"product": pl.lit("non_synchronized")},
            "storage_backs_its_reserve",
            "product",
        ),
        ("regulation_awards", {"mw": 61}, "storage_backs_its_regulation", "empty"),
    ],
)
def test_a_planted_fault_is_found(serving, table, change, check, kind):
    planted = Results({**serving.last.tables, table: serving.last[table].with_columns(**change)})
    assert failing_rows(check, serving.inputs, serving.upstream, planted, stage="price").height
    assert kind in {fault[0] for fault in storage_faults(serving.inputs, planted, "rt")}
