"""`twosettle inspect`: its draft, once filled in, reads the file."""

import re

import pytest

from tests.inputs.exports import export, meters
from tests.support.reading import DATA_MINER, price_row
from tests.support.workspaces import invoke

ANSWERS = {"account": "ACME", "kind": "load", "pnode": "1", "date_order": "month_first"}
TITLES = 'Name,A CUSTOMER\nAddress,"1 MAIN ST, ANYTOWN"\n\n'
HOURS = ",".join(map(str, range(1, 25)))
# Each holds 24 MWh on one day. With the answers that it alone needs.
EXPORTS = {
    "usage.csv": (
        export(
            "Meter No,Read Date,Read Time,Usage", lambda _, e: f"A7,{e:%m/%d/%Y,%R},250", 15, (10,)
        ),
        {"stamps": "end", "Usage": "kwh", "date_order": "month_first"},
    ),
    "download [1].csv": (
        export(
            f"{TITLES}TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST",
            lambda s, e: f"Electric usage,{s:%F,%R},{e:%R},500,kWh,$0.03",
            30,
        ),
        {},
    ),
    "historian.csv": (
        export('Tag Timestamp,"Plant ""A"" MW"', lambda s, _: f"{s:%d-%b-%y %T},1", 5),
        {"stamps": "start", 'Plant \\"A\\" MW': "mw"},
    ),
    "DA cleared.csv": (
        export(
            "Market Day,HE,Location,Bid Type,Cleared MW",
            lambda s, _: f"{s:%F},{s.hour + 1},1,Demand,1",
        ),
        {},
    ),
    "by hour.csv": (f"Date,{HOURS}\n2024-07-15{',1000' * 24}\n", {"measure": "kwh"}),
    "meters.csv": (
        export("Read At (UTC),account,kind,pnode,Value", lambda s, _: f"{s:%F %R},A,load,1,1"),
        {"stamps": "start", "Value": "mwh"},
    ),
}


def inspect(path, *words):
    result = invoke("inspect", path, *words)
    return result.exit_code, result.stdout + result.stderr


@pytest.mark.parametrize("name", EXPORTS)
def test_the_draft_asks_for_what_the_file_does_not_say(tmp_path, name):
    text, own = EXPORTS[name]
    (tmp_path / name).write_text(text)
    status, said = inspect(tmp_path / name)
    draft = said[said.index("\n[[files]]") :]
    question = r'^((?:\w+\.)?"?(.*?)"?) = "\?"'
    asked = {found[1] for found in re.findall(question, draft, re.M)}
    assert status == 0 and asked - {"account", "kind", "pnode"} == own.keys()

    (tmp_path / "market.toml").write_text(draft)
    assert inspect(tmp_path / name)[0] == 2 and "'?'" in inspect(tmp_path / name)[1]
    filled = re.sub(question, lambda m: f'{m[1]} = "{(ANSWERS | own)[m[2]]}"', draft, flags=re.M)
    (tmp_path / "market.toml").write_text(filled)
    status, said = inspect(tmp_path / name)
    assert status == 0 and re.search(r" 0 +24\.000\n", said) and "Warning" not in said
    assert ("awards_da" if "DA" in name else "meters") + ", by [[files]]" in said


def test_it_says_how_a_table_is_read(tmp_path):
    text = export("End (EPT),account,kind,pnode,kW", lambda _, e: f"{e:%F %R},A,load,1,400", 15)
    (tmp_path / "meters").mkdir()
    (tmp_path / "meters/a.csv").write_text(text.replace("2024-07-15 09:15,A,load,1,400\n", ""))
    status, said = inspect(tmp_path / "meters/a.csv")
    assert status == 0 and re.search(r" 95 +0\.25 +9\.500\n", said)
    for fact in (
        "meters: 95 rows of meters/a.csv",
        "kW, converted to MWh",
        "15 minutes, stamped at the end",
        "2024-07-15T00:00-04:00 to 2024-07-16T00:00-04:00",
    ):
        assert fact in said


def test_a_download_shows_the_mean_of_its_current_prices(tmp_path):
    rows = price_row("16:00", 30) + price_row("17:00", 50) + price_row("17:00", 9, current=False)
    (tmp_path / "x.csv").write_text(DATA_MINER + rows)
    status, said = inspect(tmp_path / "x.csv")
    assert status == 0 and "prices_rt, a download" in said and " 40.00\n" in said


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("meters.csv", meters().replace(",1\n", ",n/a\n", 1), "row 2, column mwh"),
        ("colours.csv", "colour,size\nred,1\n", "does not look like any table"),
        ("empty.csv", "", "does not look like any table"),
        ("page.csv", "<html>", "web page"),
    ],
)
def test_what_no_rule_could_mend_is_an_error(tmp_path, name, text, says):
    (tmp_path / name).write_text(text)
    status, said = inspect(tmp_path / name)
    assert status == 2 and says in said and "[[files]]" not in said
