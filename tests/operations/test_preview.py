"""A preview shows a bill before its prices are fit, and posts nothing."""

from tests.inputs.exports import awards, export, meters, prices
from tests.support.cases import write_case
from tests.support.workspaces import invoke, rows
from twosettle.store import Workspace


def settle(run, folder, *words, **tables):
    case = write_case(folder / "case", prices_da=prices(20), awards_da=awards(10), **tables)
    result = run("settle", case, "--day", "2024-07-15", "-w", folder / "w", *words)
    assert rows(Workspace(folder / "w"), "select count(*) from ledger") == [(0,)]
    return result.exit_code, " ".join(result.stdout.split())


def test_a_day_without_real_time_data_is_refused_with_a_preview(command, tmp_path):
    status, said = settle(command, tmp_path)
    assert status == 2 and "4,800.00" in said
    assert "day-ahead prices stand in" in said and "nothing was posted" in said


def test_the_hours_that_are_priced_keep_their_prices(tmp_path):
    morning = "\n".join(prices(50).splitlines()[:13])
    status, said = settle(invoke, tmp_path, "--preview", meters=meters(11), prices_rt=morning)
    # 240 MWh at $20, and one more in each hour: twelve at $50 and twelve at $20.
    assert status == 0 and "Total 5,640.00" in said and "From 2024-07-15T12:00" in said
    assert not (tmp_path / "w").exists()


def test_total_lmps_count_as_energy(command, tmp_path):
    totals = export("start,pnode,lmp", lambda start, _: f"{start:%F %R},1,33")
    status, said = settle(command, tmp_path, meters=meters(11), prices_rt=totals)
    assert status == 2 and "Total 5,592.00" in said and "total LMPs alone" in said


def test_a_missing_meter_alone_gets_no_preview(command, tmp_path):
    assert settle(command, tmp_path, prices_rt=prices(30)) == (2, "")
