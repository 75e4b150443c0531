"""Helpers for the reader's tests."""

from datetime import date

import xlsxwriter

from tests.support.cases import DAY
from twosettle.inputs import read_day

SPRING, AUTUMN = date(2024, 3, 10), date(2024, 11, 3)
DATA_MINER = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,system_energy_price_rt,"
    "total_lmp_rt,congestion_price_rt,marginal_loss_price_rt,row_is_current,version_nbr\n"
)


def read(folder, files, day=DAY.date, toml=None):
    """Write each file's text or bytes, and read a day of them."""
    for name, content in {**files, **({"market.toml": toml} if toml else {})}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_day(folder, day)


def values(inputs, table, *columns):
    """Rows of a table that was read without a finding."""
    assert inputs.findings == ()
    return inputs[table].select(columns).rows()


def only_finding(inputs):
    assert len(inputs.findings) == 1, inputs.findings
    return inputs.findings[0]


def write_workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)


def price_row(utc, total, *, pnode=51288, current=True, version=1, name="HUB"):
    """A Data Miner row of 10 July with congestion of 1 and losses of 0.5."""
    return f"7/10/2024 {utc},,{pnode},{name},{total - 1.5},{total},1,0.5,{current},{version}\n"
