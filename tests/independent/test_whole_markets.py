"""Markets with every feature at once pass every check, and keep every limit."""

import pytest

import twosettle
from tests.independent.network_limits import network_faults
from tests.independent.regulation import regulation_faults
from tests.independent.unit_limits import unit_faults
from tests.independent.whole_markets import WholeMarket
from twosettle.inputs import read_day


# Between them: emergency segments, a daily energy limit, outages, DC lines and a 25-hour day.
@pytest.mark.parametrize("seed", [31, 33])
def test_a_random_whole_market_runs_from_bids_to_a_bill(tmp_path, seed):
    market = WholeMarket(seed)
    market.write(tmp_path)
    results = twosettle.run(market.with_dc_lines(tmp_path), market.day.date)
    inputs = read_day(tmp_path, market.day.date)
    for name in ("da", "rt"):
        assert unit_faults(inputs, results, name) + network_faults(inputs, results, name) == []
    assert results.has("regulation_awards") and regulation_faults(inputs, results) == []
    assert results["clearings"]["gap"].item() <= market.settings["mip_gap"]
    assert results["line_items"]["amount"].abs().sum() > 0
    assert results["line_items"]["amount"].sum() == 0
