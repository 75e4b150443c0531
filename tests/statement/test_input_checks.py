"""Each check of rates, obligations and regulation totals, failed by one fault."""

import pytest

from tests.statement.test_regulation import TOTALS
from tests.support.cases import day_inputs, series
from twosettle.checks import failing_rows

RATES, OBLIGATIONS = "line_item,basis,rate,first_day,last_day", "account,kind,mw,first_day,last_day"
# fmt: off
FAULTS = [
    ("rates_are_for_lines_not_computed", "rates", 2, f"{RATES}\n1205,load,1,2024-01-01,"),
    ("terms_of_rates_run_forward", "rates", 2, f"{RATES}\n1301,load,1,2024-01-01,2023-01-01"),
    ("terms_of_obligations_run_forward", "obligations", 2,
     f"{OBLIGATIONS}\nA,capacity,1,2024-01-01,2023-01-01"),
    ("one_rate_holds_at_a_time", "rates", 3,
     f"{RATES}\n1301,load,1,2024-01-01,\n1301,load,2,2024-07-01,"),
    ("one_obligation_holds_at_a_time", "obligations", 3,
     f"{OBLIGATIONS}\nA,capacity,1,2024-01-01,\nA,capacity,2,2024-07-01,"),
    ("obligations_are_not_the_operators", "obligations", 2,
     f"{OBLIGATIONS}\nOPERATOR,capacity,1,2024-01-01,"),
    ("awards_regulation_are_not_the_operators", "awards_regulation", 2,
     "start,resource,account,mw\n2024-07-10T00:00-04:00,B,OPERATOR,1"),
    ("load_reconciliations_are_not_the_operators", "load_reconciliations", 2,
     "start,account,pnode,mwh\n2024-07-10T00:00-04:00,OPERATOR,N,1"),
    ("regulation_totals_are_hourly", "regulation_totals", 3,
     series(TOTALS, ["1,1,1,1,1,1,1,1,1"], minutes=5)),
    ("net_benefits_have_one_price_a_month", "net_benefits", 3,
     "month,price\n2024-07-01,20\n2024-07-15,21"),
]
# fmt: on


@pytest.mark.parametrize(("check", "table", "row", "text"), FAULTS, ids=[f[0] for f in FAULTS])
def test_the_fault_is_placed(tmp_path, check, table, row, text):
    found = failing_rows(check, day_inputs(tmp_path, **{table: text}), stage="settle")
    assert (f"{table}.csv", row) in found["source_file", "source_row"].rows()
