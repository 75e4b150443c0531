import re

import pytest
from prefect.client.schemas.filters import FlowRunFilter

from tests.support.cases import series, write_case
from tests.support.operating import D1, market_case, postings, shadow_case
from tests.support.workspaces import invoke, rows
from twosettle.store import Workspace

ON_THE_DAY = ("--day", "2024-07-10")


def test_stage_by_stage_to_a_statement(command, prefect_client, tmp_path):
    case, where = market_case(tmp_path / "case"), (*ON_THE_DAY, "-w", tmp_path / "w")
    assert command("clear", case, *where).exit_code == 0
    assert "real-time pricing" in invoke("status", "-w", tmp_path / "w").stdout
    assert command("price", case, *where).exit_code == 0
    done = command("settle", case, "--reason", "first bill", *where)
    assert done.exit_code == 0
    assert "43,200.00" in done.stdout
    assert "settle: version 1 published (first bill; first run)" in done.stderr
    assert (tmp_path / "w/statements/2024-07-10/LSE.csv").is_file()

    market_case(case, bid_mw={0: 85})
    refused = command("clear", case, *where)
    assert (refused.exit_code, "--reclear" in refused.stderr) == (2, True)
    assert command("run", case, "--reclear", *where).exit_code == 0
    assert rows(Workspace(tmp_path / "w"), "select max(mw) from awards") == [(85,)]

    named = FlowRunFilter(name={"any_": ["run 2024-07-10"]})
    run_ids = {run.id for run in prefect_client.read_flow_runs(flow_run_filter=named)}
    summaries = [a for a in prefect_client.read_artifacts() if a.flow_run_id in run_ids]
    assert any("bids changed" in str(artifact.data) for artifact in summaries)


@pytest.mark.parametrize("verb", ["check", "run"])
def test_bad_input_exits_2_with_its_place_and_publishes_nothing(command, tmp_path, verb):
    case = shadow_case(tmp_path / "case", meter_mwh={0: "lots"})
    done = command(verb, case, *ON_THE_DAY, "-w", tmp_path / "w")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "meters.csv, row 2, column mwh" in done.stderr
    assert "Traceback" not in done.stderr
    assert postings(Workspace(tmp_path / "w")) == []


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["settle", "nowhere", *ON_THE_DAY], "nowhere"),
        (["settle", "CASE", "--day", "7/10/2024"], "YYYY-MM-DD"),
        (["settle", "CASE"], "--day"),
        (["backfill", "CASE", "--from", "2024-07-11", "--to", "2024-07-10"], "before"),
        (["month-end", "--month", "2024-07"], "No day of 2024-07"),
        (["setle"], "settle"),
    ],
)
def test_bad_usage_exits_2(command, tmp_path, words, said):
    case = shadow_case(tmp_path / "case")
    done = command(*[case if word == "CASE" else word for word in words], "-w", tmp_path / "w")
    assert (done.exit_code, said in done.stderr) == (2, True)
    assert not (tmp_path / "w").exists()


def test_month_end_repays_a_shortfall_and_follows_a_correction(command, tmp_path):
    """Congestion is $10 at B. A 100 MW FTR has a target of $1,000 an hour.

    The first hour collects $400 and so falls $600 short. The other 23 leave $10 over each.
    """

    def case(later_mw):
        prices = series("pnode,energy,congestion,loss", ["A,30,0,0", "B,30,10,0"])

        def positions(load, generation):
            def hour(index):
                mw = later_mw if index else 40
                return [f"LSE,{load},B,{mw}", f"GEN,{generation},A,{mw}"]

            return hour

        return write_case(
            tmp_path / "case",
            {"scope": "market"},
            prices_da=prices,
            prices_rt=prices,
            awards_da=series("account,kind,pnode,mw", positions("demand", "generation")),
            meters=series("account,kind,pnode,mwh", positions("load", "generation")),
            ftrs=f"ftr,account,source,sink,mw,first_day,last_day\nF,HOLDER,A,B,100,{D1},{D1}",
        )

    where, workspace = ("-w", tmp_path / "w"), Workspace(tmp_path / "w")
    repaid = """select version, amount, adjustment from ledger
        where stage = 'month_end' and account = 'HOLDER' order by 1"""
    command("settle", case(101), *ON_THE_DAY, *where)
    ended = command("month-end", "--month", "2024-07", "--close", *where)
    assert re.search(r"HOLDER\W+600.00\W+230.00.*\$\): 0.00.*is closed", ended.stdout, re.DOTALL)
    assert rows(workspace, repaid) == [(1, -230, False)]
    [statement] = workspace.path.glob("statements/2024-07-31/HOLDER*.csv")
    assert "-230.00" in statement.read_text(encoding="utf-8")
    command("settle", case(102), *ON_THE_DAY, *where)
    assert "-460.00" in statement.read_text(encoding="utf-8")
    assert rows(workspace, repaid) == [(1, -230, False), (2, -230, True)]
    assert rows(workspace, "select sum(amount) from ledger") == [(0,)]
    assert invoke("verify", "--recompute", *where).exit_code == 0
