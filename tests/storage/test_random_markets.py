"""Storage in seeded random markets keeps its limits and the laws."""

import random
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

import twosettle
from tests.independent.markets import day_ahead_market
from tests.independent.network_limits import network_faults
from tests.independent.storage import storage_faults
from tests.independent.unit_limits import unit_faults
from tests.independent.whole_markets import WholeMarket, table
from tests.market.markets import load
from tests.storage.cases import battery, case
from tests.support.cases import DAY, series
from twosettle import real_time
from twosettle.checks import failing_checks
from twosettle.inputs import read_day
from twosettle.real_time.storage.value import Valuation


class StorageMarket(WholeMarket):
    """The same market for each seed, with two units that it schedules and one that it does not."""

    def _supply(self):
        draw = random.Random(self.peak_mw)
        stores = [self._store(f"S{n}", draw) for n in range(3)]
        own = {hour: [f"S2,{draw.randint(-5, 5)}"] for hour in draw.sample(range(23), 8)}
        return super()._supply() | {
            "storage": table(stores),
            "storage_self_schedules": series("unit,mw", lambda h: own.get(h, []), day=self.day),
        }

    def _store(self, name, draw):
        mw = draw.randint(8, 60)
        max_mwh = mw * draw.choice([0.5, 2, 8])
        levels = {"min_mwh": max_mwh / 10, "max_mwh": max_mwh}
        levels["initial_mwh"] = max_mwh * draw.choice([0.125, 0.5, 1])
        levels["final_mwh"] = draw.choice(["", "", max_mwh / 4])
        return {"unit": name, "account": name, "bus": draw.choice(self.buses), **levels} | {
            "max_charge_mw": mw - draw.randint(0, 3),
            "max_discharge_mw": mw,
            "charge_efficiency": draw.choice([0.75, 0.9, 1]),
            "discharge_efficiency": draw.choice([0.85, 1]),
            "cost": draw.choice([0, 3]),
        }


@pytest.mark.parametrize("seed", [7])
def test_storage_keeps_its_limits_in_a_random_whole_market(tmp_path, seed):
    market = StorageMarket(seed, most_units=3)
    inputs = read_day(market.write(tmp_path), market.day.date)
    cleared, through_utc = day_ahead_market(inputs), market.day.start_utc + timedelta(hours=1)
    for faults in (storage_faults, unit_faults, network_faults):
        assert faults(inputs, cleared, "da") == []
    assert cleared["clearings"]["gap"].item() <= market.settings["mip_gap"]
    priced = real_time.price(inputs, cleared, through_utc=through_utc)
    assert storage_faults(inputs, priced, "rt") == []
    assert failing_checks("price", inputs, cleared, priced, through_utc=through_utc) == {}


@pytest.mark.parametrize("seed", [2])
def test_whatever_real_time_brings_it_is_no_worse_off(tmp_path, seed):
    draw = np.random.default_rng(seed)
    hourly_mw = draw.integers(150, 600, 24)
    load_mw = np.repeat(hourly_mw, 12) + np.repeat(draw.integers(-140, 140, 48), 6)
    orders = {int(hour): [f"BAT,{draw.integers(-50, 50)}"] for hour in draw.integers(0, 20, 3)}
    folder = case(
        tmp_path,
        hourly_mw.tolist(),
        settings={"balancing": ["hourly", "five_minute"][seed % 2]},
        storage=battery(initial_mwh=40, discharge_efficiency=0.9, cost=2),
        rt_load=load(load_mw.tolist()),
        rt_units=series("unit,manual_mw", lambda hour: orders.get(hour, [])),
    )
    results = twosettle.run(folder, DAY.date)
    assert storage_faults(read_day(folder, DAY.date), results, "rt") == []
    da, rt = (results["storage_schedules"].filter(market=name) for name in ("da", "rt"))
    extra_mwh = (rt["mw"].clip(0).sum() - 12 * da["mw"].clip(0).sum()) / 12
    left_mwh = rt["stored_mwh"][-1] - da["stored_mwh"][-1]
    billed = results["line_items"].filter(pl.col("line_item") != 1200, account="BAT")["amount"]
    assert billed.abs().sum() > 1000
    assert -float(billed.sum() + 2 * extra_mwh) + left_mwh * 20 / 0.8 > -0.05


@pytest.mark.parametrize("seed", range(5))
def test_the_value_of_energy_is_the_slope_of_the_best_profit(seed):
    draw, hours = np.random.default_rng(seed), 8
    lmp, gain_mw, draw_mw = draw.uniform(5, 90, hours), *draw.uniform(0, 40, (2, hours))
    buying, selling = lmp / 0.8, (lmp - 2) * 0.9
    worth = Valuation((10, 40, 100), gain_mw, buying, draw_mw, selling).before(0, 1)

    def profit(level_mwh):
        """Columns: MWh stored and drawn in each hour, then short of 40 and over it at the end."""
        rise = np.hstack([np.tri(hours), -np.tri(hours), np.zeros((hours, 2))])
        return -linprog(
            np.concatenate([buying, -selling, [buying.max(), -selling.min()]]),
            np.vstack([rise, -rise]),
            np.repeat([100 - level_mwh, level_mwh - 10], hours),
            [np.append(rise[-1, :-2], [1, -1])],
            [40 - level_mwh],
            [(0, most) for most in (*gain_mw, *draw_mw, None, None)],
        ).fun

    levels_mwh = draw.uniform(10, 99, 6)
    slopes = [(profit(own + 1e-4) - profit(own)) / 1e-4 for own in levels_mwh]
    assert worth.at(levels_mwh) == pytest.approx(slopes, abs=1e-3)
