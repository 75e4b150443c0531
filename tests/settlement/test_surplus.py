import twosettle
from tests.market.markets import ONE_BUS, PLAIN, demand, load, units
from tests.support.cases import DAY, write_case


def test_a_unit_that_is_cut_for_a_surplus_has_followed(tmp_path):
    """For an hour, load is 10 MW under G's minimum. So it is cut to 40 MW."""
    case = write_case(
        tmp_path,
        PLAIN | {"meters": "dispatch"},
        buses=ONE_BUS,
        **units("G,A,50,100,20,9,100", columns="initial_h,no_load_cost"),
        bids=demand(60),
        rt_load=load([40] * 12 + [60]),
    )
    results = twosettle.run(case, DAY.date)
    first = results["make_whole_hours"].filter(market="rt").sort("start_utc").head(1)
    assert first["mwh", "desired_mwh", "follows", "offer_cost"].row(0) == (40, 40, True, 800)
