"""Each template's files, as lines of text."""

from collections.abc import Callable

from twosettle.market_time import OperatingDay

# Load in each clock hour, as a percentage of the peak.
_SHAPE = (62, 58, 56, 55, 56, 60, 66, 72, 78, 83, 88, 92)
_SHAPE_PM = (95, 97, 99, 100, 100, 98, 95, 91, 86, 80, 73, 66)
_INVENTED = (
    'invented = "Every figure is a sample from `twosettle init`."  # remove when yours are in'
)


def _hourly(day: OperatingDay, header: str, rows: Callable[[int], list[str]]) -> list[str]:
    """`rows` gives an hour's rows from its load percentage."""
    return [f"start,{header}"] + [
        f"{day.label(start_utc)},{row}"
        for start_utc in day.hours()
        for row in rows((_SHAPE + _SHAPE_PM)[day.to_local(start_utc).hour])
    ]


def participant(day: OperatingDay) -> dict[str, list[str]]:
    prices = "pnode,energy,congestion,loss"
    return {
        "market.toml": [
            "# To use PJM's prices, delete prices_da.csv and prices_rt.csv. Then run",
            "# `twosettle fetch`, or drop PJM's downloads here as they are.",
            f'timezone = "{day.timezone}"',
            'rulebook = "pjm"  # its rules as they stood on each day',
            _INVENTED,
        ],
        "awards_da.csv": _hourly(
            day, "account,kind,pnode,mw", lambda n: [f"ACME,demand,51288,{n}"]
        ),
        "meters.csv": _hourly(
            day, "account,kind,pnode,mwh", lambda n: [f"ACME,load,51288,{n * 1.03:.3f}"]
        ),
        "prices_da.csv": _hourly(day, prices, lambda n: [f"51288,{n / 2},{n / 50},0.4"]),
        "prices_rt.csv": _hourly(day, prices, lambda n: [f"51288,{n - 30},{n / 25},0.5"]),
    }


def market(day: OperatingDay) -> dict[str, list[str]]:
    return {
        "market.toml": [
            f'timezone = "{day.timezone}"',
            'meters = "dispatch"  # dispatch and rt_load stand in until you add meters.csv',
            _INVENTED,
        ],
        "buses.csv": ["bus,zone", "West,Valley", "Centre,Valley", "East,Valley"],
        "branches.csv": [
            "branch,from_bus,to_bus,x_pu,r_pu,limit_mw,emergency_limit_mw",
            "West-Centre,West,Centre,0.05,0.005,300,360",
            "Centre-East,Centre,East,0.05,0.005,200,240",
            "West-East,West,East,0.05,0.005,200,240",
        ],
        "units.csv": [
            "unit,account,bus,min_mw,max_mw,no_load_cost,startup_cost,min_run_h,initial_h",
            "Steam,WestGen,West,80,400,500,4000,8,24",
            "Combined,CentreGen,Centre,40,200,300,1500,4,-8",
            "Peaker,EastGen,East,10,200,100,200,1,-8",
        ],
        "offers.csv": [
            "unit,mw,price",
            *("Steam,250,20", "Steam,400,26"),
            *("Combined,120,32", "Combined,200,38"),
            "Peaker,200,65",
        ],
        "bids.csv": _hourly(
            day,
            "account,kind,pnode,mw",
            lambda n: [f"Town,demand,Centre,{n * 1.5}", f"City,demand,East,{n * 3}"],
        ),
        "rt_load.csv": _hourly(
            day,
            "account,pnode,mw",
            lambda n: [f"Town,Centre,{n * 1.47:.2f}", f"City,East,{n * 3.09:.2f}"],
        ),
    }
