"""Each likely cause is planted in a statement that is worked out here, and must be found."""

import subprocess
import sys
from datetime import timedelta
from decimal import ROUND_HALF_UP
from decimal import Decimal as D

import fastexcel
import pytest

from tests.support.cases import DAY, series, write_case
from tests.support.reading import DATA_MINER
from tests.support.workspaces import invoke, publish
from twosettle.reconcile import reconcile
from twosettle.reconcile.reading import read_statement
from twosettle.settings import Settings

HOURS = range(24)
LINES = {0: (1200, 1205), 1: (1210, 1215), 2: (1220, 1225)}
# Bus 1 takes 70% of the aggregate day-ahead and 60% in real time.
DA_FACTORS, RT_FACTORS = {"1": D("0.7"), "2": D("0.3")}, {"1": D("0.6"), "2": D("0.4")}


def award(hour):
    return D(100 + 3 * hour + hour * hour % 11)


def meter(hour):
    return D(96 + 4 * hour + hour**3 % 13)


def da_price(hour, bus):
    return D(30 + hour * hour % 17), D(hour % 5) * int(bus), D("0.25") * int(bus)


def rt_price(hour, bus, old=False):
    corrected = 9 if old and hour in (14, 15) else 0
    return D(25 + hour**3 % 29 + corrected), D(1 + hour % 7) * int(bus), D("0.5") * int(bus)


def bill(*, derate=D("0.02"), at_aggregate=False, old=False, late=0):
    """The hourly amounts, by the formula for RESID_AGG in the manual."""
    amounts = {}
    for hour in HOURS:
        load = meter((hour - late) % 24) * (1 - derate)
        bought = RT_FACTORS if at_aggregate else DA_FACTORS
        for part, (day_ahead, balancing) in LINES.items():
            amounts[hour, day_ahead] = sum(
                award(hour) * share * da_price(hour, bus)[part] for bus, share in DA_FACTORS.items()
            )
            amounts[hour, balancing] = sum(
                rt_price(hour, bus, old)[part] * (load * share - award(hour) * bought[bus])
                for bus, share in RT_FACTORS.items()
            )
    return {key: amount.quantize(D("0.01"), ROUND_HALF_UP) for key, amount in amounts.items()}


def daily(amounts):
    return {line: sum(amounts[hour, line] for hour in HOURS) for _, line in amounts}


def rt_download():
    rows = []
    for hour, start_utc in enumerate(DAY.hours()):
        for bus, old in (("1", True), ("1", False), ("2", False), ("2", True)):
            energy, congestion, loss = rt_price(hour, bus, old)
            if not old or hour in (14, 15):
                prices = f"{energy},{energy + congestion + loss},{congestion},{loss}"
                rows.append(f"{start_utc},,{bus},,{prices},{not old},{2 - old}\n")
    return DATA_MINER + "".join(rows)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("resid")
    case = write_case(
        folder / "case",
        buses="bus,zone\n1,Z\n2,Z",
        aggregates="aggregate,kind,zone\nR,residual,Z",
        aggregate_factors=series(
            "aggregate,bus,da_factor,rt_factor", ["R,1,0.7,0.6", "R,2,0.3,0.4"]
        ),
        loss_derates=series("zone,factor", ["Z,0.02"]),
        awards_da=series("account,kind,pnode,mw", lambda h: [f"=LSE,demand,R,{award(h)}"]),
        meters=series("account,kind,pnode,mwh", lambda h: [f"=LSE,load,R,{meter(h)}"]),
        prices_da=series(
            "pnode,energy,congestion,loss",
            lambda h: [",".join(map(str, (bus, *da_price(h, bus)))) for bus in "12"],
        ),
        download=rt_download(),
    )
    return publish(case, folder / "ws", stages=["settle"])


def plain(folder, amounts, day=DAY.date, account="=LSE"):
    rows = "".join(f"{account},{day},{line},{amount}\n" for line, amount in amounts.items())
    (folder / "statement.csv").write_text(f"account,day,line_item,amount\n{rows}")
    return folder / "statement.csv"


def hourly(folder, amounts):
    rows = "".join(f"=LSE,{DAY},{h + 1},{line},{amount}\n" for (h, line), amount in amounts.items())
    (folder / "statement.csv").write_text(f"Account,Date,Hour Ending,Line Item,Amount\n{rows}")
    return folder / "statement.csv"


def causes(workspace, path):
    differences = reconcile(workspace, path, D(0)).differences
    return differences["line_item", "cause"].rows()


PLANTED = [
    ({"at_aggregate": True}, "RESID_AGG settled at the aggregate price", {1215, 1225}),
    ({"derate": 0}, "Load not de-rated", {1205, 1215, 1225}),
    ({"old": True}, "A superseded price", {1205}),
    ({"late": 1}, "A shifted hour: the statement has the meters one hour later", {1205, 1215}),
    ({"late": -1}, "A shifted hour: the statement has the meters one hour earlier", {1205, 1215}),
]


@pytest.mark.parametrize(
    ("fault", "cause", "lines", "by_hour"),
    [(*planted, False) for planted in PLANTED] + [(*PLANTED[n], True) for n in (0, 3)],
)
def test_planted_cause(workspace, tmp_path, fault, cause, lines, by_hour):
    amounts = bill(**fault)
    found = causes(
        workspace, hourly(tmp_path, amounts) if by_hour else plain(tmp_path, daily(amounts))
    )
    assert {line for line, _ in found} >= lines
    assert [text for _, text in found if not text.startswith(cause)] == []


def test_two_causes_at_once(workspace, tmp_path):
    found = dict(causes(workspace, plain(tmp_path, daily(bill(derate=0, at_aggregate=True)))))
    assert "de-rated" in found[1205] and "RESID_AGG" not in found[1205]
    assert "de-rated" in found[1215] and "RESID_AGG" in found[1215]


def test_right_amounts_under_the_next_hour(workspace, tmp_path):
    amounts = {(hour + 1, line): amount for (hour, line), amount in bill().items() if hour < 23}
    found = causes(workspace, hourly(tmp_path, amounts))
    assert {text for _, text in found} == {
        "A shifted hour: the statement has our amounts one hour later than we do."
    }


def test_differences_come_largest_first_and_no_cause_is_made_up(workspace, tmp_path):
    amounts = daily(bill())
    amounts[1200] += D("12.34")
    amounts[1205] -= D("567.89")
    amounts[1215] += D("0.01")
    amounts[1220] *= -1
    lacking = amounts.pop(1210)
    result = reconcile(workspace, plain(tmp_path, amounts), D(0))
    assert [
        (a, b, c[:8]) for a, b, c in result.differences["line_item", "difference", "cause"].rows()
    ] == [
        (1210, -lacking, ""),
        (1220, 2 * amounts[1220], "The oppo"),
        (1205, D("-567.89"), ""),
        (1200, D("12.34"), ""),
        (1215, D("0.01"), "Rounding"),
    ]
    assert reconcile(workspace, tmp_path / "statement.csv", D("12.34")).differences.height == 3


def pjm(folder, amounts, period="07/10/2024,07/10/2024", drop=""):
    charges = [(line, "", "Spot, or so", "", amount) for line, amount in amounts.items()]
    charges += [(1100 + n, "", "Transmission", "", D(1)) for n in range(99)]
    charges += [(1205, "A", "Balancing Spot Market Energy", "06/01/2024", D("-40.10"))]
    total = sum(row[-1] for row in charges)
    first, last = period.split(",")
    lines = [
        "CUSTOMER ACCOUNT:,Acme Power LLC",
        "FINAL BILLING STATEMENT ISSUED:,08/07/2024 09:00:00",
        f"BILLING PERIOD START DATE:,{first}\nBILLING PERIOD END DATE:,{last}\n",
        "CHARGES,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT",
        *(f'{a},{b},"{c}",{d},"{e:,}"' for a, b, c, d, e in charges if str(a) != drop),
        f",,Total Charges,,{total}\n",
        "CREDITS,ADJ,BILLING LINE ITEM NAME,SOURCE BILLING PERIOD START,AMOUNT",
        "2220,,Transmission Losses,,75.50",
        ",,Total Credits,,75.50",
        f",,Monthly Billing Net Total,,{total - D('75.50')}",
        ",,Previous Weekly Billing Net Total,,10.00\nEnd of Report",
    ]
    (folder / "bill.csv").write_text("\n".join(lines))
    return folder / "bill.csv"


def test_pjm_statement_that_agrees(workspace, tmp_path):
    path = pjm(tmp_path, daily(bill()))
    result = reconcile(workspace, path, D(0))
    assert result.agrees and result.compared.height == 6
    left_out = {
        line: (amount, why)
        for line, amount, why in result.left_out["line_item", "theirs", "reason"].rows()
    }
    assert left_out[2220][0] == D("-75.50") and "pool" in left_out[2220][1]
    assert "does not compute" in left_out[1100][1] and "earlier period" in left_out[1205][1]
    done = invoke("reconcile", path, "-w", workspace.path)
    assert done.exit_code == 0 and "since April 2018" in done.stdout and "1100" in done.stdout


@pytest.mark.parametrize(
    ("period", "days"),
    [
        ("Billing Period:,07/10/2024 to 07/16/2024", (10, 16)),
        ("Start Date:,2024-07-10,End Date:,2024-07-16", (10, 16)),
        ("Period,7/10/2024", (10, 10)),
        ('Month:,"July, 2024"', (1, 31)),
        ("Billing Period,2024-07", (1, 31)),
    ],
)
def test_billing_period(period, days):
    text = f"Account,X\n{period}\nCHARGES\n1200,,Energy,07/01/2024,5\nCREDITS\n2211,,FTR,,(2.00)\n"
    lines = read_statement("s.csv", text.encode(), Settings(), []).lines
    assert [
        (a.day, b.day, amount) for a, b, amount in lines["first_day", "last_day", "theirs"].rows()
    ] == [
        (*days, 5),
        (*days, 2),
    ]


def test_command_exits_3_and_writes_the_workbook(workspace, tmp_path):
    path = pjm(tmp_path, daily(bill(derate=0)))
    done = invoke("reconcile", path, "-w", workspace.path, "--out", tmp_path, "--threshold", "1")
    assert done.exit_code == 3 and "Load not de-rated" in done.stdout
    book = fastexcel.read_excel(tmp_path / "reconcile-bill.xlsx")
    first = book.load_sheet("Differences").to_polars().row(0, named=True)
    expected = daily(bill(derate=0))[1205] - daily(bill())[1205]
    assert (first["Account"], first["Line"], first["Difference ($)"]) == (
        "=LSE",
        1205,
        float(expected),
    )
    working = book.load_sheet("Our working").to_polars().filter(Line=1205)
    assert working["Amount before rounding ($)"].sum() == pytest.approx(first["Ours ($)"], abs=0.12)
    assert "download.csv" in book.load_sheet("Our inputs").to_polars()["File"]


def test_our_own_statement_agrees(workspace, tmp_path):
    assert invoke("statement", "--out", tmp_path, "-w", workspace.path).exit_code == 0
    result = reconcile(workspace, next(tmp_path.rglob("*LSE*.csv")), D(0))
    assert result.agrees and result.compared.height == 6


def test_settled_days_show_whether_the_month_comes_first(workspace, tmp_path):
    result = reconcile(workspace, plain(tmp_path, daily(bill()), day="10/07/2024"), D(0))
    assert result.agrees and "day first" in result.notes[0]


def test_another_name_for_the_account(workspace, tmp_path):
    path = plain(tmp_path, daily(bill()), account="LSE1")
    result = reconcile(workspace, path, D(0))
    assert not result.agrees and "Did you mean `=LSE`?" in result.notes[0]
    assert reconcile(workspace, path, D(0), "=LSE").agrees


def test_a_day_that_is_not_settled_does_not_pass_for_agreement(workspace, tmp_path):
    path = plain(tmp_path, daily(bill()))
    path.write_text(path.read_text() + f"=LSE,{DAY.date + timedelta(days=1)},1200,5\n")
    done = invoke("reconcile", path, "-w", workspace.path)
    assert done.exit_code == 3 and "not settled" in done.stdout


@pytest.mark.parametrize(
    ("write", "says"),
    [
        (lambda f: pjm(f, {1200: D(1)}, "07/09/2024,07/11/2024"), "2024-07-09, 2024-07-11"),
        (lambda f: pjm(f, {1200: D(1)}, ","), "billing period"),
        (lambda f: pjm(f, {1200: D(1)}, drop="1200"), "its lines add up to"),
        (lambda f: plain(f, {1200: "lots"}), "row 2, column amount"),
        (lambda f: plain(f, {1200: 1}, day=""), "no day or hour"),
        (lambda f: plain(f, {}), "no lines"),
        (lambda f: f / "absent.csv", "There is no file"),
    ],
)
def test_bad_statement(workspace, tmp_path, write, says):
    done = invoke("reconcile", write(tmp_path), "-w", workspace.path)
    assert done.exit_code == 2 and says in done.stderr


def test_it_starts_without_the_heavy_libraries(workspace, tmp_path):
    words = ["reconcile", str(plain(tmp_path, daily(bill(derate=0)))), "-w", str(workspace.path)]
    code = (
        f"import sys, twosettle_app.cli; assert twosettle_app.cli.run_command({words!r}) == 3;"
        "assert not {'prefect', 'pyomo', 'great_expectations'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def one_node(folder, settings=None, pnode="1", price=20):
    """Each hour: 12 MWh in the first half at `price`, and none in the second at $40."""
    return write_case(
        folder / "case",
        settings,
        meters=series(
            "account,kind,pnode,mwh", lambda n: [f"=LSE,load,{pnode},{2 * (n % 12 < 6)}"], minutes=5
        ),
        prices_rt=series(
            "pnode,energy,congestion,loss",
            lambda n: [f"{pnode},{price if n % 12 < 6 else 40},1,0"],
            minutes=5,
        ),
    )


@pytest.mark.parametrize(("ours", "theirs"), [("hourly", 20), ("five_minute", 30)])
def test_hourly_against_five_minute_balancing(tmp_path, ours, theirs):
    workspace = publish(one_node(tmp_path, {"balancing": ours}), tmp_path / "ws", stages=["settle"])
    result = reconcile(workspace, plain(tmp_path, {1205: 24 * 12 * theirs, 1215: 288}), D(0))
    (cause,) = result.differences["cause"]
    assert cause.startswith("Hourly against five-minute balancing")
    assert bool(result.notes) == (ours == "hourly")


def test_causes_on_our_side_and_in_earlier_versions(tmp_path):
    publish(one_node(tmp_path, pnode="RESID_AGG", price=10), tmp_path / "ws", stages=["settle"])
    workspace = publish(one_node(tmp_path, pnode="RESID_AGG"), tmp_path / "ws", stages=["settle"])
    for amounts, says in (
        ({1205: 288 * 25, 1215: 288}, "A superseded price: the statement matches version 1"),
        ({1205: 288 * 30, 1215: 301}, "Possibly RESID_AGG"),
        ({1205: 288 * 30 * D("0.975"), 1215: 288}, "the statement's load is 2.50% lower"),
    ):
        ((_, cause),) = causes(workspace, plain(tmp_path, amounts))
        assert says in cause
