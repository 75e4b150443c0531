"""Every flag reaches every report of its day, and tells no account about another."""

import io
import shutil

import fastexcel
import pytest
from rich.console import Console

from tests.reports.markets import Page, cleared_market, two_bus
from tests.support.cases import DAY
from tests.support.workspaces import invoke, publish
from twosettle.errors import InputError
from twosettle.reports import print_summary


def text_of(path):
    if path.suffix == ".html":
        return Page(path).text
    if path.suffix != ".xlsx":
        return path.read_text(encoding="utf-8")
    book = fastexcel.read_excel(path)
    sheets = (book.load_sheet(name, header_row=None, dtypes="string") for name in book.sheet_names)
    return "\n".join(sheet.to_polars().write_csv() for sheet in sheets)


def every_report(workspace, out, account):
    """Each file's text, and what each command printed."""
    commands = [["statement"], ["statement", "--month", "2024-07"], ["audit"]]
    commands += [["report", "congestion"], ["report", "losses", "prices-da", "--format", "xlsx"]]
    commands += [["report", "prices-rt"], ["report", "prices-da", "--format", "xlsx"]]
    texts = {}
    for index, words in enumerate(commands):
        options = ["--account", account, "--out", out / str(index), "-w", workspace.path]
        result = invoke(*words, *options)
        assert result.exit_code == 0, result.stderr
        if words[0] != "report":
            texts[" ".join(words)] = result.stdout
    files = (path for path in out.rglob("*") if path.is_file())
    return texts | {str(path.relative_to(out)): text_of(path) for path in files}


@pytest.fixture(scope="module")
def flagged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flagged")
    settings = {"missing_meters": "estimate", "invented": "Made up.", "credit": "From a test."}
    case = two_bus(folder / "case", mwh=None, scope="participant", **settings)
    workspace = publish(case, folder / "ws")
    workspace.waive(DAY.date, "prices_da_in_range", "LOAD asked for it")
    (case / "prices_rt.csv").write_text("start,pnode,energy,congestion,loss\n")
    with pytest.raises(InputError):
        publish(case, workspace.path)
    return workspace


def test_every_flag_reaches_every_report(flagged, tmp_path, without_charts):
    reports = every_report(flagged, tmp_path, "LOAD")
    del reports["5/prices-rt_2024-07-10_LOAD.csv"]  # its flags are in the notes beside it
    console = Console(file=io.StringIO())
    print_summary(flagged, [DAY.date], console)
    reports["summary"] = console.file.getvalue()
    assert len(reports) == 14
    flags = ("Estimated meter", "Participant scope", "Made up.", "LOAD asked for it")
    for name, text in reports.items():
        assert [flag for flag in (*flags, "Later run not published") if flag not in text] == [], (
            name
        )


def test_an_account_learns_that_others_are_flagged_but_not_who(flagged, tmp_path, without_charts):
    reports = every_report(flagged, tmp_path, "GEN")
    for name, text in reports.items():
        assert [word for word in ("LOAD", "HOLDER", "93,024") if word in text] == [], name
    page = reports["0/GEN.html"]
    assert "Estimated meter" in page and "[withheld] asked for it" in page
    assert "From a test." in page


def test_a_stale_bill_is_not_to_be_relied_on(cleared, tmp_path, without_charts):
    shutil.copytree(cleared.path, tmp_path / "ws")
    case = cleared_market(tmp_path / "case")
    (case / "offers.csv").write_text("unit,mw,price\n<b>cheap,170,22\npeaker,90,54\n")
    workspace = publish(case, tmp_path / "ws", stages=("clear",), reclear=True)
    audit = invoke("audit", "-w", workspace.path)
    assert audit.exit_code == 3 and "Do not rely on this bill. It is stale." in audit.stdout
    statement = invoke("statement", "--account", "LSE", "-w", workspace.path).stdout
    assert "Stale:" in statement and "Stand-in meters:" in statement
