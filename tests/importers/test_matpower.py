from datetime import date
from pathlib import Path

import polars as pl
import pytest
from numpy.polynomial import Polynomial

import twosettle
from tests.support.cases import DAY
from twosettle.errors import InputError
from twosettle.importers.cost_curves import polynomial_offer
from twosettle.importers.matpower import import_matpower

TEXT = Path(__file__).with_name("three_bus.m").read_text()
DC_LINE = "mpc.dcline = [{} 1 0 0 0 0 1 1 {} -Inf Inf -Inf Inf 1 0.05];\n"


def imported(folder, text=TEXT, *, encoding="utf-8", shape=None, day=DAY.date):
    folder.mkdir(exist_ok=True)
    (folder / "case.m").write_bytes(text.encode(encoding))
    if shape:
        (folder / "shape.csv").write_text(shape)
    import_matpower(folder / "case.m", folder / "case", day, 1, shape and folder / "shape.csv")
    return {path.stem: pl.read_csv(path) for path in (folder / "case").glob("*.csv")}


def test_the_case_clears_as_its_dc_optimal_power_flow(tmp_path):
    """The lines share 4 to 1, so 100 MW cross. Bus 2 needs 205 - 15 - 100 = 90 MW at $40.

    The pump values its 20 MW at $25, so bus 1 makes 120 MW at 10 + 2 x 0.05 x 120 = $22.
    """
    imported(tmp_path)
    results = twosettle.clear(tmp_path / "case", DAY.date)
    lmps = results["lmps"].filter(start_utc=DAY.start_utc).sort("pnode")["lmp"].cast(float)
    assert lmps.to_list() == pytest.approx([22, 40, 40], abs=0.01)
    # The pump's fixed demand carries no value, so its offer is counted from -20 MW.
    hourly_cost = (0.05 * 120**2 + 10 * 120 + 100) + (1500 + 40 * 40) - 25 * 20
    assert float(results["clearings"]["cost"].item()) == pytest.approx(24 * hourly_cost, rel=1e-3)


@pytest.mark.parametrize(
    ("limits", "cost"),
    [("100 0", "2 0 0 2 20 0 7 NaN"), ("Inf 0", "2 0 0 2 20 0"), ("Inf 0", "1 0 0 2 0 0 10 200 9")],
)
def test_values_past_ncost_and_an_infinite_pmax_change_nothing(tmp_path, limits, cost):
    text = f"""mpc.version = '2'; mpc.baseMVA = 100;
        mpc.bus = [1 3 0 0 0 0 1 1 0 230 1; 2 1 50 0 0 0 1 1 0 230 1];
        mpc.gen = [1 0 0 50 -50 1 100 1 {limits}];
        mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
        mpc.gencost = [{cost}];"""
    imported(tmp_path, text)
    results = twosettle.clear(tmp_path / "case", DAY.date)
    assert set(results["lmps"]["lmp"]) == {20}
    assert results["clearings"]["cost"].item() == 24 * 50 * 20


def test_a_dc_line_delivers_its_flow_less_both_losses(tmp_path):
    """40 MW are sent and 40 - 1 - 0.05 x 40 = 37 arrive, which leaves 13 for the dear unit."""
    text = """mpc.version = '2'; mpc.baseMVA = 100;
        mpc.bus = [1 3 0 0 0 0 1 1 0 230 1; 2 3 50 0 0 0 1 1 0 230 1];
        mpc.gen = [1 0 0 50 -50 1 100 1 100 0; 2 0 0 50 -50 1 100 1 100 0];
        mpc.branch = [];
        mpc.gencost = [2 0 0 2 20 0; 2 0 0 2 50 0];\n"""
    imported(tmp_path, text + DC_LINE.format("1 2", "0 40"))
    results = twosettle.clear(tmp_path / "case", DAY.date)
    assert results["clearings"]["cost"].item() == pytest.approx(24 * (40 * 20 + 13 * 50))
    backward = imported(tmp_path, text + DC_LINE.format("2 1", "-40 -10"))["dc_lines"]
    assert backward.rows() == [("DC_2_1_1", 1, 2, 40, 10, 0.05)]


def test_live_branches_move_to_a_100_mva_base(tmp_path):
    columns = [
        "branch",
        "x_pu",
        "r_pu",
        "charging_pu",
        "limit_mw",
        "emergency_limit_mw",
        "tap",
        "shift_deg",
    ]
    assert imported(tmp_path)["branches"].select(columns).rows() == [
        ("1_2_1", 0.1, 0.01, 0.01, 80, 100, 1, 0),
        ("1_2_2", 0.32, 0, 0, None, None, 1.25, 0),
        ("2_3_1", 0.1, 0, 0, None, None, 1, 2.5),
    ]


def test_a_quadratic_cost_becomes_a_sloped_offer(tmp_path):
    tables = imported(tmp_path)
    assert tables["offers"].filter(unit="G1").select("mw", "price").rows() == [(10, 11), (300, 40)]
    # 205 at the 10 MW minimum, less 10 MW at $11.
    assert tables["units"].select("no_load_cost", "curve").row(0) == (95, "sloped")


def test_a_cubic_cost_is_followed_in_segments():
    _, points = polynomial_offer(Polynomial([0, 5, 0, 0.001]), 0, 100)
    assert dict(points[::5]) == pytest.approx({0: 5, 50: 12.5, 100: 35})


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT.replace("\n", "\r\n"), "utf-8-sig"),
        (TEXT, "utf-16"),
        (TEXT.replace("Made", "Créé"), "cp1252"),
        (TEXT.replace(";\n\t", "\n\t").replace("\t0\t", ", 0, "), "utf-8"),
        (TEXT.replace("\t230", " ... continued\n230"), "utf-8"),
        (TEXT.replace("mpc", "grid") + "%{\ngrid.bus = [];\n%}\n", "utf-8"),
    ],
)
def test_other_spellings_give_the_same_case(tmp_path, text, encoding):
    plain, other = imported(tmp_path / "a"), imported(tmp_path / "b", text, encoding=encoding)
    assert {name: t.rows() for name, t in other.items()} == {n: t.rows() for n, t in plain.items()}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'2'", "'1'", "not a MATPOWER version 2 case"),
        ("= 50;", "= 0;", "baseMVA must be set once"),
        ("mpc.gencost", "mpc.other", "no generator costs, so its units have no offers"),
        ("300\t10", "Inf\tInf", "row 16, column PMIN: No finite power"),
        ("0.05\t10\t100", "0.05\tNaN\t100", "row 32, column COST"),
        ("\t200\t40", "\t2OO\t40", "row 9, column PD: '2OO' is not a finite number"),
        ("\t200\t40", "\t200,5\t40", "row 9: This row of mpc.bus has 14 values, where 13"),
        ("\t2\t3\t0\t0.05", "\t2\t9\t0\t0.05", "row 27, column T_BUS: Bus 9 is not in mpc.bus"),
        ("\t4\t4\t70", "\t3\t4\t70", "row 11, column BUS_I: Bus 3 is listed twice"),
        ("300\t10", "300\t400", "row 16, column PMIN: It is above PMAX"),
        ("7500", "2500", "row 33: Generator 2: the marginal cost falls from 30"),
        ("0.05\t10\t100", "-0.05\t10\t100", "row 32: Generator 1: the marginal cost falls"),
        ("\t2\t0\t0\t2\t25\t0\t0\t0\t0\t0;\n", "", "3 rows for 4 generators"),
        ("mpc.gencost", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gencost", "row 31: This state"),
        ("0.9;\n];", "0.9;\n] / 1000;", "mpc.bus must be set once, to plain numbers"),
    ],
)
def test_a_bad_file_is_refused_by_line_and_nothing_is_written(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, TEXT.replace(old, new))
    assert not (tmp_path / "case").exists()


def test_what_cannot_be_taken_over_gives_a_warning(tmp_path):
    text = (
        TEXT.replace("0.16", "0") + DC_LINE.format("1 2", "0 9") + "mpc.dclinecost = [2 0 0 2 1 0];"
    )
    (tmp_path / "case.m").write_text(text)
    warnings = import_matpower(tmp_path / "case.m", tmp_path / "case", DAY.date)
    assert [(warning.row, warning.column) for warning in warnings] == [(None, None), (25, "BR_X")]


@pytest.mark.parametrize(
    "shape",
    [
        "0.5\n" * 2 + "1\n" * 22,
        "Factor;note\n" + "0,5;night\n" * 2 + "1;\n" * 22,
        "hour;factor\n" + "".join(f"{hour + 1};{0.5 if hour < 2 else 1}\n" for hour in range(24)),
    ],
)
def test_a_shape_scales_load_by_the_clock_hour(tmp_path, shape):
    tables = imported(tmp_path, shape=shape, day=date(2024, 11, 3))  # 01:00 comes twice
    assert tables["bids"].filter(pnode=2)["mw"].to_list() == [105] * 3 + [205] * 22
    assert tables["unit_hours"]["max_mw"].to_list() == [7.5] * 3


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ("1\n" * 23, "has 23 load factors. Give 24"),
        ("hour,factor\n", "has 0 load factors"),
        ("95\n" * 24, "row 1: '95' is not a factor"),
        ("0,95\n" * 24, "with a decimal point"),
        ("factor\n" + "0,95\n" * 24, "with a decimal point"),
        ("hour,factor\n" + "".join(f"{23 - hour},1\n" for hour in range(24)), "must count up"),
    ],
)
def test_a_doubtful_shape_is_refused(tmp_path, shape, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, shape=shape)
