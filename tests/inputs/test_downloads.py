"""PJM's layouts, on small files of our own."""

import gzip
import json
import zipfile
from datetime import date, datetime
from decimal import Decimal as D

import pytest

from tests.support.reading import AUTUMN, DATA_MINER, only_finding, price_row, read, values
from twosettle.inputs import limits

COLUMNS = "start_utc", "pnode", "lmp", "congestion", "loss"
EXPECTED = [(datetime(2024, 7, 10, 16), "2156111970", 30, 1, D("0.5"))]
DOWNLOAD = DATA_MINER + price_row("4:00:00 PM", 30, pnode=2156111970)
ITEM = {
    "datetime_beginning_utc": "2024-07-10T16:00:00",
    "datetime_beginning_ept": "2024-07-10T12:00:00",
    "pnode_id": 2156111970,
    "total_lmp_rt": 30.0,
    "congestion_price_rt": 1,
    "marginal_loss_price_rt": 0.5,
    "row_is_current": True,
}
GRIDSTATUS = (
    ",Time,Interval Start,Interval End,Market,Location Id,Location Name,"
    "LMP,Energy,Congestion,Loss\n"
    "0,{0},{0},2024-07-10 13:00:00-04:00,REAL_TIME_HOURLY,2156111970,X,30.0,28.5,1.0,0.5\n"
    "1,{0},{0},2024-07-10 13:00:00-04:00,DAY_AHEAD_HOURLY,2156111970,X,40.0,38.5,1.0,0.5\n"
).format("2024-07-10 12:00:00-04:00")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("anything (3).csv", DOWNLOAD),
        ("prices_da.csv", DOWNLOAD),
        ("a.csv.gz", gzip.compress(DOWNLOAD.encode())),
        ("api.json", json.dumps({"links": [], "items": [ITEM], "totalRows": 1})),
        ("items.json", json.dumps([ITEM])),
        ("frame.csv", GRIDSTATUS),
        (
            "local.csv",
            DOWNLOAD.replace("datetime_beginning_utc", "x").replace(",,", ",7/10/24 12:00,"),
        ),
    ],
    ids=lambda value: str(value)[:12],
)
def test_recognised_by_header(tmp_path, name, content):
    inputs = read(tmp_path, {name: content})
    assert values(inputs, "prices_rt", *COLUMNS) == EXPECTED
    assert values(inputs, "prices_rt", "energy") == [(D("28.5"),)]


def test_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "july.zip", "w") as archive:
        archive.writestr("__MACOSX/._a.csv", b"\0\5")
        archive.writestr("in/a.csv", DOWNLOAD)
    inputs = read(tmp_path, {})
    assert values(inputs, "prices_rt", *COLUMNS, "source_file") == [
        (*EXPECTED[0], "july.zip/in/a.csv")
    ]


def test_a_gridstatus_frame_may_hold_both_markets(tmp_path):
    assert values(read(tmp_path, {"f.csv": GRIDSTATUS}), "prices_da", "lmp") == [(40,)]
    inputs = read(tmp_path, {"f.csv": GRIDSTATUS.replace("REAL_TIME_HOURLY", "REAL_TIME_15_MIN")})
    assert only_finding(inputs).column == "Market"


def test_one_page_of_the_api_is_flagged(tmp_path):
    inputs = read(tmp_path, {"a.json": json.dumps({"items": [ITEM], "totalRows": 24})})
    assert "1 of 24" in only_finding(inputs).message


def test_a_download_without_ids_is_refused_because_names_are_not_keys(tmp_path):
    finding = only_finding(read(tmp_path, {"a.csv": DOWNLOAD.replace("pnode_id", "voltage")}))
    assert "`pnode_id` is missing" in finding.message


OLD, NEW = price_row("16:00", 30), price_row("16:00", 31, version=2)
MARKED = price_row("16:00", 30, current=False)
UNFLAGGED = DATA_MINER.replace(",row_is_current,version_nbr", "") + OLD.replace(",True,1", "")


@pytest.mark.parametrize(
    "files",
    [
        [DATA_MINER + MARKED + NEW],
        [DATA_MINER + NEW + MARKED],
        [DATA_MINER + OLD, DATA_MINER + MARKED + NEW],
        [DATA_MINER + OLD, DATA_MINER + NEW],
        [DATA_MINER + NEW, DATA_MINER + OLD],
        [DATA_MINER + NEW + MARKED, DATA_MINER + NEW, UNFLAGGED],
        [DATA_MINER.replace("row_is_current", "x") + NEW + OLD],
    ],
)
def test_the_current_version_wins(tmp_path, files):
    inputs = read(tmp_path, {f"{n}.csv": text for n, text in enumerate(files)})
    assert values(inputs, "prices_rt", "lmp") == [(31,)]
    assert values(inputs, "superseded_prices", "market", "energy") == [("rt", D("28.5"))]


@pytest.mark.parametrize("other", [DATA_MINER + price_row("16:00", 30, version=2), UNFLAGGED])
def test_two_current_rows_that_disagree_are_refused(tmp_path, other):
    finding = only_finding(read(tmp_path, {"a.csv": DATA_MINER + NEW, "b.csv": other}))
    assert (finding.severity, finding.file, finding.row) == ("refuse", "b.csv", 2)
    assert "a.csv, row 2" in finding.message


def test_a_superseded_price_is_never_billed(tmp_path):
    inputs = read(tmp_path, {"a.csv": DATA_MINER + MARKED})
    assert not inputs.has("prices_rt") and only_finding(inputs).check == "superseded_only"


def test_one_id_under_two_names_and_a_node_that_the_directory_lacks(tmp_path):
    rows = OLD + price_row("16:00", 30, name="RENAMED") + price_row("16:00", 9, pnode=7)
    directory = (
        "pnode_id,pnode_name,pnode_type,pnode_subtype,zone,effective_date,termination_date\n"
        "51288,RENAMED,AGGREGATE,HUB,,1/1/2020 12:00:00 AM,12/31/9999 12:00:00 AM\n"
        "51288,HUB,AGGREGATE,HUB,,1/1/2000 12:00:00 AM,1/1/2020 12:00:00 AM\n"
    )
    inputs = read(tmp_path, {"a.csv": DATA_MINER + rows, "pnode.csv": directory})
    assert values(inputs, "prices_rt", "pnode", "lmp") == [("51288", 30), ("7", 9)]
    assert values(inputs, "pnodes", "pnode", "name", "type") == [("51288", "RENAMED", "HUB")]


# 20, 21, ... 31, whose mean is 25.5
FIVE_MINUTE = DATA_MINER + "".join(price_row(f"16:{5 * n:02}", 20 + n) for n in range(12))


def test_five_minute_prices_are_checked_against_hourly_ones(tmp_path):
    hourly = DATA_MINER + price_row("16:00", 25.5) + price_row("16:00", 9, pnode=7)
    inputs = read(tmp_path, {"five.csv": FIVE_MINUTE, "hourly.csv": hourly})
    assert values(inputs, "prices_rt", "pnode", "minutes") == [("51288", 5)] * 12 + [("7", 60)]
    finding = only_finding(read(tmp_path, {"hourly.csv": DATA_MINER + price_row("16:00", 25.6)}))
    assert (finding.check, finding.file) == ("five_minute_against_hourly", "hourly.csv")


def test_the_lone_last_row_of_a_five_minute_export_is_not_an_hourly_price(tmp_path):
    eve = DATA_MINER + price_row("3:55", 8) + price_row("4:00", 20)
    inputs = read(tmp_path, {"a.csv": eve, "b.csv": FIVE_MINUTE.replace(" 16:", " 4:")})
    assert values(inputs, "prices_rt", "minutes") == [(5,)] * 12


def test_a_file_for_each_interval(tmp_path):
    rows = FIVE_MINUTE.splitlines(keepends=True)[1:]
    inputs = read(tmp_path, {f"prices_rt/{n}.csv": DATA_MINER + row for n, row in enumerate(rows)})
    assert values(inputs, "prices_rt", "minutes") == [(5,)] * 12


WIDE = "PUBLISHDATE,VERSION,PNODEID,PRICINGTYPE,H1,H2,H2DST,{}\n{}".format(
    ",".join(f"H{hour}" for hour in range(3, 25)),
    "".join(
        f"11-03-2024,0,7,{kind}," + ",".join(str(base + n) for n in range(25)) + "\n"
        for kind, base in (("CongLMP", 1), ("LossLMP", 2), ("TotalLMP", 40))
    ),
)


def test_a_wide_file_must_be_told_its_market(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 260)  # parts the three rows
    finding = only_finding(read(tmp_path / "a", {"old.csv": WIDE}, AUTUMN))
    assert finding.severity == "refuse" and "wide_market" in finding.remedy
    by_setting = read(tmp_path / "a", {}, AUTUMN, 'wide_market = "rt"')
    by_folder = read(tmp_path / "b", {"prices_rt/old.csv": WIDE}, AUTUMN)
    for inputs in (by_setting, by_folder):
        rows = values(inputs, "prices_rt", "start_utc", "energy", "lmp")
        assert len(rows) == 25 and rows[2] == (datetime(2024, 11, 3, 6), 42 - 3 - 4, 42)


def metered_load(areas, verified=True):
    rows = (f"7/10/2024 {h}:00,{a},{mw},{verified}\n" for h in range(24) for a, mw in areas.items())
    return "datetime_beginning_ept,load_area,mw,is_verified\n" + "".join(rows)


LOAD = metered_load({"AECO": 900.5, "VMEU": 70, "PS": 4000, "RTO": 4970.5})


def mapped(folder, mapping, **files):
    header = "load_area,account,pnode,share\n"
    return read(folder, {"load.csv": LOAD, "load_areas.csv": header + mapping, **files})


def test_metered_load_is_mapped_to_meters(tmp_path):
    inputs = mapped(tmp_path, "AECO,A,51291,\nVMEU,A,51291,\nPS,B,51301,0.25\n")
    rows = values(inputs, "meters", "account", "kind", "pnode", "mwh", "minutes")
    assert rows == [("A", "load", "51291", D("970.5"), 60), ("B", "load", "51301", 1000, 60)] * 24


@pytest.mark.parametrize(
    ("mapping", "says"),
    [
        ("RTO,A,1,\nPS,A,1,\n", "counted twice"),
        ("PS,A,1,0.6\nPS,B,1,0.6\n", "more than 1"),
        ("AECO,A,1,\nVMUE,A,1,\n", "Did you mean `VMEU`?"),
    ],
)
def test_bad_mapping(tmp_path, mapping, says):
    finding = mapped(tmp_path, mapping).findings[0]
    assert finding.severity == "refuse" and says in str(finding)


def test_verified_load_wins_and_unverified_load_is_flagged(tmp_path):
    early = {"early.csv": metered_load({"PS": 3900}, verified=False)}
    assert set(values(mapped(tmp_path, "PS,A,1,\n", **early), "meters", "mwh")) == {(4000,)}
    (tmp_path / "load.csv").unlink()
    assert only_finding(read(tmp_path, {})).check == "unverified_load"


def test_load_that_nothing_maps_is_refused(tmp_path):
    finding = only_finding(read(tmp_path, {"load.csv": LOAD}, date(2024, 7, 10)))
    assert finding.severity == "refuse" and "load_areas" in finding.remedy
