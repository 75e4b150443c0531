"""PJM's own files. They may not be redistributed, so they are read from outside the project."""

import csv
import os
import shutil
from datetime import date, datetime
from decimal import Decimal as D
from pathlib import Path

import pytest

from tests.support.reading import only_finding, read, values

REAL = Path(os.environ.get("TWOSETTLE_PJM_FILES") or Path(__file__).parents[3] / "shared/data/pjm")
pytestmark = pytest.mark.skipif(
    not REAL.is_dir(),
    reason="PJM's downloads are absent; name their folder in TWOSETTLE_PJM_FILES",
)

# The file, a day of it, and that day's number of prices.
PRICES = [
    ("da_hrl_lmps_rto_2025.csv", "2025-03-09", 23),
    ("da_hrl_lmps_rto_2026-02.csv", "2026-02-01", 24),
    ("da_hrl_lmps_westernhub_2022.csv", "2022-11-06", 25),
    ("da_hrl_lmps_westernhub_2024.csv", "2024-11-03", 25),
    ("rt_hrl_lmps_rto_2026-02.csv", "2026-02-19", 24),
    ("rt_hrl_lmps_westernhub_2022.csv", "2022-12-24", 24),
    ("rt_hrl_lmps_westernhub_2024.csv", "2024-03-05", 24),
    ("rt_fivemin_hrl_lmps_rto_2025-09-01.csv", "2025-09-01", 288),
    ("excel_da_hrl_lmps_rto_2023-07.csv", "2023-07-04", 24),
]


def real(folder, name, day, **files):
    shutil.copyfile(REAL / name, folder / name)
    files = {name.replace("_csv", ".csv").replace("_toml", ".toml"): t for name, t in files.items()}
    return read(folder, files, date.fromisoformat(day))


def plain_rows(name, day):
    """The day's rows by the standard library alone."""
    day = date.fromisoformat(day)
    with (REAL / name).open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    prefix = f"{day.month}/{day.day}/{day.year} "
    return [row for row in rows if row["datetime_beginning_ept"].startswith(prefix)]


def test_every_file_has_a_test():
    source = Path(__file__).read_text()
    names = [path.name for path in REAL.iterdir() if path.suffix != ".md"]
    assert names and [name for name in names if f'"{name}"' not in source] == []


@pytest.mark.parametrize(("name", "day", "count"), PRICES)
def test_prices(tmp_path, name, day, count):
    market = "da" if "da_" in name else "rt"
    spelling = "%m/%d/%Y %H:%M" if "excel" in name else "%m/%d/%Y %I:%M:%S %p"
    parts = "system_energy_price", "total_lmp", "congestion_price", "marginal_loss_price"
    expected = [
        (
            datetime.strptime(row["datetime_beginning_utc"], spelling),
            row["pnode_id"],
            *(D(row[f"{part}_{market}"]) for part in parts),
        )
        for row in plain_rows(name, day)
        if row["row_is_current"].lower() == "true"
    ]
    columns = "start_utc", "pnode", "energy", "lmp", "congestion", "loss"
    assert values(real(tmp_path, name, day), f"prices_{market}", *columns) == expected
    assert len(expected) == count


def test_a_lone_last_row_is_not_made_into_a_day(tmp_path):
    inputs = real(tmp_path, "da_hrl_lmps_rto_2026-02.csv", "2026-02-21")
    assert values(inputs, "prices_da", "start_utc") == [(datetime(2026, 2, 21, 5),)]


def test_a_renamed_total_is_found_and_flagged(tmp_path):
    inputs = real(tmp_path, "edited_rt_hrl_lmps_rto_2023-04.csv", "2023-04-01")
    assert inputs["prices_rt"]["lmp"][0] == D("22.11465")
    assert only_finding(inputs).severity == "warn" and "`value`" in inputs.findings[0].message


def test_workbook_with_float_noise(tmp_path):
    rows = values(
        real(tmp_path, "rt_hrl_lmps_2022-07.xlsx", "2022-07-01"), "prices_rt", "lmp", "loss"
    )
    assert len(rows) == 24 and rows[0] == (D("50.745045"), D("0.038378"))


def test_workbook_with_both_markets(tmp_path):
    inputs = real(tmp_path, "rt_hrl_lmps_2022-08.xlsx", "2022-08-31")
    assert values(inputs, "prices_rt", "lmp")[-1] == (D("64.807287"),)
    assert values(inputs, "prices_da", "lmp")[-1] == (D("77.82908"),)


@pytest.mark.parametrize(
    ("name", "day", "count", "third"),
    [
        ("dataminer1_wide_2014-03_spring_dst.csv", "2014-03-09", 23, (7, "33.68", "35.02")),
        ("dataminer1_wide_2014-11_fall_dst.csv", "2014-11-02", 25, (6, "29.04", "27.91")),
    ],
)
def test_wide_layout(tmp_path, name, day, count, third):
    assert only_finding(real(tmp_path, name, day)).check == "ambiguous_market"
    inputs = real(tmp_path, name, day, market_toml='wide_market = "rt"')
    rows = values(inputs, "prices_rt", "start_utc", "lmp", "energy")
    assert len(rows) == count
    assert (rows[2][0].hour, *rows[2][1:]) == (third[0], D(third[1]), D(third[2]))


def test_the_zones_add_up_to_the_rto_row_which_is_not_counted_again(tmp_path):
    name = "hrl_load_metered_allzones_2022-12.csv"
    rows = plain_rows(name, "2022-12-24")
    areas = "".join(f"{area},A,1\n" for area in {row["load_area"] for row in rows} - {"RTO"})
    inputs = real(tmp_path, name, "2022-12-24", load_areas_csv="load_area,account,pnode\n" + areas)
    assert inputs["meters"]["mwh"].to_list() == [
        D(r["mw"]) for r in rows if r["load_area"] == "RTO"
    ]


def test_unverified_load(tmp_path):
    mapping = "load_area,account,pnode\nRTO,A,1\n"
    inputs = real(
        tmp_path, "hrl_load_metered_rto_2026-02.csv", "2026-02-01", load_areas_csv=mapping
    )
    assert inputs["meters"]["mwh"][0] == D("121381.303")
    assert only_finding(inputs).check == "unverified_load"


def test_load_without_utc_has_its_repeated_hour_in_row_order(tmp_path):
    name, mapping = "excel_hrl_load_metered_aeco_2019-22_no_utc.csv", "load_area,account,pnode\n"
    inputs = real(tmp_path, name, "2019-11-03", load_areas_csv=mapping + "AECO,A,1\n")
    assert values(inputs, "meters", "start_utc", "mwh")[1:3] == [
        (datetime(2019, 11, 3, 5), D("787.491")),
        (datetime(2019, 11, 3, 6), D("766.03")),
    ]


def test_directory(tmp_path):
    names = dict(
        values(real(tmp_path, "pnode_2019-12-15.csv", "2024-07-10"), "pnodes", "pnode", "name")
    )
    assert len(names) == 12_708 and names["51288"] == "WESTERN HUB"
    assert sum(int(pnode) >= 2**31 for pnode in names) == 596


def test_a_settlement_report_is_named_as_one_and_its_frame_is_read(tmp_path):
    name = "msrs_style_sync_reserve_2017-11_excel.csv"
    assert "settlement report" in only_finding(real(tmp_path, name, "2017-11-05")).message
    # The same frame, with three headings changed to make it a table.
    text = (REAL / name).read_text().replace("Synch Reserve Zone,Subzone,", "x,bus,")
    text = text.replace("Total Reserve Zone Load (MWh)", "mw")
    inputs = read(tmp_path / "table", {"bus_loads.csv": text}, date(2017, 11, 5))
    assert {finding.severity for finding in inputs.findings} == {"warn"}
    lines = text.splitlines()
    assert inputs["bus_loads"].height == sum(line.startswith("11/05/2017") for line in lines)
    for start_utc, row in inputs["bus_loads"].select("start_utc", "source_row").rows():
        gmt_ending = lines[row - 1].split(",")[1]
        assert (start_utc.hour + 1) % 24 == int(gmt_ending[-2:]) % 24
