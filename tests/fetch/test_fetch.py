"""`fetch` against a server on loopback, under a clock that only waiting moves."""

import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal as D

import pytest

from tests.support.cases import series, write_case
from tests.support.data_miner import KEY, DataMiner, directory_row, price_row, times
from tests.support.workspaces import invoke, publish, rows
from twosettle import clock, fetch
from twosettle.inputs import read_day
from twosettle.market_time import OperatingDay

NOW = datetime(2024, 11, 20, 15, 7)
DAY = date(2024, 11, 3)  # 25 hours
HUB = directory_row(51288, "WESTERN HUB", "HUB")
PLANT = directory_row(2156111970, "RIVERSIDE 18 KV UNIT1", "GEN", "PECO")
TWIN = directory_row(2156111971, "RIVERSIDE 18 KV UNIT2", "GEN", "PECO")
ZONE = directory_row(51297, "PECO", "ZONE")
NODES = [HUB, PLANT, TWIN, ZONE]


def eastern(day):
    return OperatingDay(day, "America/New_York")


def post(server, *days):
    """Energy is $30 day-ahead and $40 in real time."""
    for feed, market, energy in (
        ("da_hrl_lmps", "da", 30),
        ("rt_hrl_lmps", "rt", 40),
        ("rt_fivemin_hrl_lmps", "rt", 40),
    ):
        server.feeds.setdefault(feed, []).extend(
            price_row(market, start, node, energy, D("1.25"), D("-0.5"))
            for day in map(eastern, days)
            for start in (day.intervals() if "fivemin" in feed else day.hours())
            for node in NODES
        )


@pytest.fixture
def server(monkeypatch):
    now = [NOW]
    monkeypatch.setattr(clock, "now_utc", lambda: now[0])
    monkeypatch.setattr(clock, "sleep", lambda s: now.__setitem__(0, now[0] + timedelta(seconds=s)))
    with DataMiner({"pnode": NODES}) as miner:
        miner.clock = lambda: now[0].replace(tzinfo=UTC).timestamp()
        monkeypatch.setenv("PJM_API_URL", miner.url)
        monkeypatch.setenv("PJM_API_KEY", KEY)
        post(miner, DAY)
        yield miner


def member(folder, settings=None, pnode="51288", day=DAY, **tables):
    return write_case(
        folder / "case",
        settings,
        awards_da=series("account,kind,pnode,mw", [f"A,demand,{pnode},10"], day=eastern(day)),
        meters=series("account,kind,pnode,mwh", [f"A,load,{pnode},12"], day=eastern(day)),
        **tables,
    )


def run(case, first=DAY, last=None):
    done = invoke("fetch", case, "--from", first, "--to", last or first)
    assert KEY not in done.stdout + done.stderr and "fault in twosettle" not in done.stderr
    assert not list(case.glob(".fetching*"))
    return done


def stored(case):
    return {path: path.read_bytes() for path in case.rglob("page-*")}


def read(case, day=DAY):
    inputs = read_day(case, day, ["settle"])
    assert not inputs.findings
    return inputs


def asked(server, feed):
    return [call for call in server.calls if call["feed"] == feed]


def test_pages_land_unedited_and_a_correction_arrives_by_itself(server, tmp_path):
    case, server.page_rows = member(tmp_path), 10
    assert run(case).exit_code == 0
    first = stored(case)
    assert sorted(first.values()) == sorted(server.bodies) and len(first) == 6
    assert {call["pnode_id"] for call in server.calls} == {"51288"}
    assert read(case)["prices_rt"].height == 25
    energy = "select line_item, amount from bills where line_item in (1200, 1205) order by 1"
    workspace = publish(case, tmp_path / "ws", DAY, ["settle"])
    assert rows(workspace, energy) == [(1200, 25 * 10 * 30), (1205, 25 * 2 * 40)]

    server.bodies.clear()
    assert run(case).stdout == "Nothing is new or corrected.\n" and stored(case) == first
    assert [json.loads(body)["totalRows"] for body in server.bodies] == [0, 0]

    old = server.feeds["rt_hrl_lmps"][0]
    old["row_is_current"] = False
    new = price_row("rt", eastern(DAY).start_utc, HUB, 47, D("1.25"), D("-0.5"), version=2)
    server.feeds["rt_hrl_lmps"].append(new)
    assert run(case).stdout == f"rt_hrl_lmps: corrected for {DAY}.\n"
    assert first.items() < stored(case).items()
    workspace = publish(case, tmp_path / "ws", DAY, ["settle"])
    assert rows(workspace, energy)[1] == (1205, 25 * 2 * 40 + 2 * 7)
    assert run(case).stdout == "Nothing is new or corrected.\n"


def test_only_new_days_and_pnodes_are_downloaded(server, tmp_path):
    case, after = member(tmp_path), DAY + timedelta(days=1)
    run(case)
    post(server, after)
    server.calls.clear()
    assert f"da_hrl_lmps: new for {after}." in run(case, DAY, after).stdout
    whole = [c for c in server.calls if c["row_is_current"] == "all"]
    assert {c["datetime_beginning_ept"] for c in whole} == {"11/04/2024 00:00to11/04/2024 23:00"}

    ftrs = f"ftr,account,source,sink,mw,first_day,last_day\nF,A,51288,51297,5,{DAY},{after}"
    write_case(case, ftrs=ftrs + "\nOld,A,7,8,5,2020-01-01,2020-01-31")
    server.calls.clear()
    assert run(case, DAY, after).exit_code == 0
    whole = [(c["feed"], c["pnode_id"]) for c in server.calls if c["row_is_current"] == "all"]
    assert whole == [("da_hrl_lmps", "51297")]


def totals(day, credits=100):
    figures = {"rmccp": 20, "rmpcp": 1, "total_pjm_rt_load_mwh": 1000, "total_pjm_loc_credit": 0}
    figures |= {f"total_pjm_{n}": 5 for n in ("reg_purchases", "self_sched_reg", "assigned_reg")}
    figures |= {"total_pjm_rmccp_cr": credits, "total_pjm_rmpcp_cr": 0}
    return [times(start) | figures for start in eastern(day).hours()]


def test_a_feed_without_versions_is_replaced_and_the_old_one_kept(server, tmp_path):
    case, before = member(tmp_path, {"rulebook": "pjm"}), DAY - timedelta(days=1)
    post(server, before)
    server.feeds["reg_zone_prelim_bill"] = totals(before) + totals(DAY)
    assert run(case, before, DAY).exit_code == 0 and not asked(server, "rt_hrl_lmps")
    first = stored(case)
    assert read(case)["prices_rt"].height == 300
    assert run(case, before, DAY).exit_code == 0 and stored(case) == first

    server.feeds["reg_zone_prelim_bill"] = totals(before) + totals(DAY, 150)
    assert run(case).stdout == f"reg_zone_prelim_bill: corrected for {DAY}.\n"
    assert set(read(case)["regulation_totals"]["capability_credits"]) == {150}
    assert read_day(case, before, ["settle"])["regulation_totals"].height == 24
    assert set(first.values()) < set(stored(case).values())

    server.feeds["reg_zone_prelim_bill"] = totals(DAY, 170)  # the day before is cut off
    run(case)
    assert read_day(case, before, ["settle"])["regulation_totals"].height == 24


def test_feeds_follow_from_the_tables(server, tmp_path):
    day = eastern(DAY)
    regulation = {"locale": "PJM_RTO", "service": "REG", "mcp": 9, "reg_ccp": 8, "reg_pcp": 1}
    server.feeds["reserve_market_results"] = [times(t) | regulation for t in day.intervals()]
    load = {"nerc_region": "RFC", "zone": "PE", "load_area": "PE", "mw": 7, "is_verified": True}
    server.feeds["hrl_load_metered"] = [times(t) | load for t in day.hours()]
    case = write_case(
        tmp_path,
        load_areas="load_area,account,pnode\nPE,A,MINE",
        aggregates="aggregate,kind,bus,weight\nMINE,fixed,51288,0.5\nMINE,fixed,51297,0.5",
        awards_regulation=series("resource,account,mw", ["B,A,1"], day=day),
        rates="line_item,basis,rate,first_day\n1340,load,0.3,2024-01-01",
    )
    done = run(case)
    assert done.exit_code == 0 and "Warning" not in done.stderr
    assert {(call["feed"], call.get("pnode_id")) for call in server.calls} == {
        ("da_hrl_lmps", "51288;51297"),
        ("rt_hrl_lmps", "51288;51297"),
        ("hrl_load_metered", None),
        ("reserve_market_results", None),
    }
    inputs = read(case)
    assert (inputs["meters"]["mwh"].sum(), inputs["prices_regulation"].height) == (25 * 7, 300)


def test_names_are_looked_up_in_the_directory(server, tmp_path):
    """The price feeds shorten both units to one name."""
    case = member(tmp_path, pnode="riverside 18 kv unit2")
    assert run(case).exit_code == 0
    assert set(read(case)["meters"]["pnode"]) == {"2156111971"}
    server.calls.clear()
    assert run(case).exit_code == 0 and not asked(server, "pnode")
    done = run(member(tmp_path, pnode="Riverside"))
    assert done.exit_code == 2 and "'Riverside' names no pnode" in done.stderr


def test_hourly_prices_stand_in_and_a_gap_is_named(server, tmp_path):
    case, before = member(tmp_path, {"balancing": "five_minute"}), DAY - timedelta(days=1)
    fine = server.feeds.pop("rt_fivemin_hrl_lmps")
    done = run(case)
    assert done.exit_code == 0 and f"in rt_fivemin_hrl_lmps for {DAY}, at 51288" in done.stderr
    assert read(case)["prices_rt"].height == 25
    server.feeds["rt_fivemin_hrl_lmps"] = fine
    done = run(case, before, DAY)
    assert done.exit_code == 2 and f"in da_hrl_lmps for {before}" in done.stderr
    assert read(case)["prices_rt"].height == 300
    assert all(json.loads(page)["items"] for page in stored(case).values())


@pytest.mark.parametrize(
    ("day", "balancing"),
    [
        (date(2021, 12, 31), "hourly"),  # it ends in the next UTC year
        (NOW.date() - timedelta(days=731), "hourly"),  # the cutoff falls within it
        (NOW.date() - timedelta(days=186), "five_minute"),
        (date(2024, 3, 10), "five_minute"),
    ],
)
def test_the_archive(server, tmp_path, day, balancing):
    case = member(tmp_path, {"balancing": balancing}, day=day)
    post(server, day - timedelta(days=1), day, day + timedelta(days=1))
    assert run(case, day - timedelta(days=1), day + timedelta(days=1)).exit_code == 0
    periods = eastern(day).hours() if balancing == "hourly" else eastern(day).intervals()
    assert sorted(read(case, day)["prices_rt"].filter(pnode="51288")["start_utc"]) == periods
    if day.year == 2021:
        assert {(c["status"], c["type"]) for c in asked(server, "rt_hrl_lmps")} == {(200, "HUB")}


def test_rows_that_change_order_between_pages_are_all_brought(server, tmp_path):
    day = date(2021, 6, 1)
    case, server.page_rows, server.is_shuffled = member(tmp_path, None, "2156111970", day), 9, True
    post(server, day)
    assert run(case, day).exit_code == 0
    pages = [json.loads(page)["items"] for path, page in stored(case).items() if "da_" in str(path)]
    found = [(row["datetime_beginning_utc"], row["pnode_id"]) for page in pages for row in page]
    assert len(found) == len(set(found)) == 24 * 2


@pytest.mark.parametrize(("limit", "refused", "least_s"), [(600, 0, 0), (6, 1, 8 * 60)])
def test_the_rate_limit(server, tmp_path, limit, refused, least_s):
    server.calls_a_minute, server.page_rows = limit, 1
    assert run(member(tmp_path)).exit_code == 0
    assert sum(call["status"] == 429 for call in server.calls) == refused
    assert least_s <= (clock.now_utc() - NOW).total_seconds() <= least_s * 1.05


FAULTS = {
    "cut in mid-page": lambda s, b: (s, b[: len(b) // 2], {"Content-Length": len(b)}),
    "cut without a length": lambda s, b: (s, b[: len(b) // 2], {}),
    "no body": lambda s, b: (200, b"", {}),
    "no items": lambda s, b: (200, b'{"items": [], "totalRows": 25}', {}),
    "a web page": lambda s, b: (200, b"<html>Maintenance</html>", {}),
    "503": lambda s, b: (503, b"", {}),
    "429": lambda s, b: (429, b"", {}),
}


@pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)
def test_a_passing_fault_is_retried_and_a_lasting_one_lands_nothing(server, tmp_path, fault):
    case, server.page_rows = member(tmp_path), 10
    server.faults = [None] + [fault] * 20
    done = run(case)
    assert done.exit_code == 1 and "keeps failing" in done.stderr and not stored(case)
    server.faults = [None, fault, fault]
    assert run(case).exit_code == 0 and read(case)["prices_da"].height == 25


def test_the_key_goes_nowhere_else_and_is_never_stored(server, tmp_path):
    case, server.page_rows = member(tmp_path), 10
    with DataMiner({}) as other:
        server.faults = [lambda s, b: (302, b"", {"Location": f"{other.url}/da_hrl_lmps"})]
        done = run(case)
        assert done.exit_code == 1 and "not followed" in done.stderr
        elsewhere = f"{other.url}/{KEY}".encode()
        server.faults = [lambda s, b: (s, b.replace(server.url.encode(), elsewhere), {})] * 6
        assert run(case).exit_code == 0 and not other.calls
    assert not any(KEY.encode() in page for page in stored(case).values())
    assert read(case)["prices_da"].height == 25


@pytest.mark.parametrize("status", [200, 400])
def test_a_rejection_is_quoted_and_spares_the_other_feeds(server, tmp_path, status):
    body = json.dumps({"errors": [{"message": f"No such field for {KEY}."}]}).encode()
    server.faults = [lambda s, b: (status, body, {})]
    done = run(case := member(tmp_path))
    assert done.exit_code == 1 and "da_hrl_lmps: No such field for ***" in done.stderr
    assert [path.parts[-3] for path in stored(case)] == ["rt_hrl_lmps"]


@pytest.mark.parametrize(
    ("variable", "value", "says"),
    [
        ("PJM_API_KEY", "", "PJM_API_KEY is not set"),
        ("PJM_API_KEY", "wrong", "refused the key"),
        ("PJM_API_KEY", f"{KEY}\nX", "Copy it again"),
        ("PJM_API_URL", "nonsense", "PJM_API_URL must be like"),
    ],
)
def test_bad_settings(server, tmp_path, monkeypatch, variable, value, says):
    monkeypatch.setenv(variable, value)
    done = run(member(tmp_path))
    assert done.exit_code == 2 and says in done.stderr


def test_cases_with_nothing_to_fetch(server, tmp_path):
    done = run(tmp_path)
    assert done.exit_code == 2 and "names a pnode" in done.stderr
    market = write_case(tmp_path / "market", bids=series("account,kind,pnode,mw", ["A,demand,1,5"]))
    assert "market of its own" in run(market).stderr and not fetch.applies(market)
    assert run(member(tmp_path), date(2030, 1, 1)).exit_code == 0
    assert fetch.applies(tmp_path / "case") and not server.calls


def test_a_damaged_page_is_named(server, tmp_path):
    run(case := member(tmp_path))
    page = min(stored(case))
    page.write_text("{")
    assert f"{page} is damaged" in run(case).stderr
    page.unlink()
    assert run(case).exit_code == 0 and read(case)["prices_da"].height == 25
