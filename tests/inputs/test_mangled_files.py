"""Seeded properties: a mangled file gives the right table or a clean refusal."""

import csv
import gzip
import io
import random
from datetime import datetime, timedelta
from decimal import Decimal

import polars as pl
import pytest

from tests.support.reading import read, write_workbook
from twosettle.inputs import limits

NAMES = ["Énergie", "O'Neil", "A, B; C", "007", 'The "Hub"', "=1+1", "#1", "NA"]
TIMES = ["%Y-%m-%dT%H:%M-04:00", "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M"]
COLUMNS = "start_utc", "account", "kind", "pnode", "mwh"


def random_rows(rng):
    day = datetime(2024, 7, rng.choice([10, 23]))
    return [
        (
            day + timedelta(hours=hour),
            rng.choice(NAMES),
            rng.choice(["load", "generation"]),
            rng.choice(NAMES),
            Decimal(rng.randint(-(10**6), 10**7)).scaleb(-rng.randint(0, 4)),
        )
        for hour in range(rng.randint(1, 24))
    ]


def spelt(rng, rows):
    """The rows as some program or person might save them."""
    delimiter = rng.choice(",;\t")
    marks = str.maketrans(",.", ".," if delimiter == ";" else ",.")
    time, grouping = rng.choice(TIMES), rng.choice(["", ","])
    case, money = rng.choice([str.lower, str.upper, str.title]), rng.choice(["", "$"])
    negative = rng.choice(["-{}", "({})"])

    def number(value):
        text = money + format(abs(value), f"{grouping}f").translate(marks)
        return negative.format(text) if value < 0 else text

    table = [[case(name) for name in ("start", *COLUMNS[1:])]]
    table += [[t.strftime(time), a, case(k), p, number(mwh)] for t, a, k, p, mwh in rows]
    order = rng.sample(range(5), 5)
    table = [[row[position] for position in order] for row in table]
    table.insert(rng.randrange(len(table) + 1), [])
    table = (
        [["Meters; final, v2"]] * rng.randint(0, 2)
        + table
        + [["End of Report"]] * rng.randint(0, 1)
    )
    text, quoting = io.StringIO(), rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(table)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def in_utc(rows):
    return [(start + timedelta(hours=4), *rest) for start, *rest in rows]


def refusals(inputs):
    found = [finding for finding in inputs.findings if finding.severity == "refuse"]
    assert all(finding.file and finding.message and finding.remedy for finding in found)
    return found


@pytest.mark.parametrize("seed", range(50))
def test_respelt(tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    monkeypatch.setattr(limits, "BLOCK_BYTES", rng.choice([700, 10**6]))
    rows = random_rows(rng)
    inputs = read(tmp_path, {"meters.csv": spelt(rng, rows)}, rows[0][0].date())
    if found := refusals(inputs):
        assert {finding.check for finding in found} <= {"ambiguous_number", "ambiguous_date"}
    else:
        assert inputs["meters"].select(COLUMNS).rows() == in_utc(rows)


@pytest.mark.parametrize("seed", range(50))
def test_damaged_text_loses_no_row_unnoticed(tmp_path, seed):
    rng = random.Random(seed)
    rows = [(start, "A", kind, "1", mwh) for start, _, kind, _, mwh in random_rows(rng)]
    lines = [b"start,account,kind,pnode,mwh"] + [",".join(map(str, row)).encode() for row in rows]
    hit = rng.randrange(len(lines))
    at, junk = rng.randrange(len(lines[hit])), rng.choice([bytes([c]) for c in b'",;\n\r\0\xff#x'])
    lines[hit] = lines[hit][:at] + junk + lines[hit][at + rng.randint(0, 1) :]
    inputs = read(tmp_path, {"meters.csv": b"\n".join(lines)}, rows[0][0].date())
    if not refusals(inputs):  # then the damage made another valid name
        read_back = inputs["meters"].select("start_utc", "mwh").rows()
        assert read_back == [(row[0], row[-1]) for row in in_utc(rows)]


@pytest.mark.parametrize("seed", range(30))
def test_damaged_containers(tmp_path, seed):
    rng = random.Random(seed)
    rows, header = random_rows(rng), ["start", *COLUMNS[1:]]
    path = tmp_path / ("meters." + ["xlsx", "parquet", "csv.gz"][seed % 3])
    frame = pl.DataFrame(rows, schema=header, orient="row")
    if path.suffix == ".xlsx":
        write_workbook(path, Data=[header, *[(t, "A", k, "1", mwh) for t, _, k, _, mwh in rows]])
    elif path.suffix == ".parquet":
        frame.write_parquet(path)
    else:
        path.write_bytes(gzip.compress(frame.write_csv().encode(), mtime=0))
    content = path.read_bytes()
    at = rng.randrange(len(content))
    # Parquet has no checksum, so only a cut can be told from data.
    cut = path.suffix == ".parquet" or rng.random() < 0.3
    damaged = content[:at] + (b"" if cut else bytes([content[at] ^ 0x55]) + content[at + 1 :])
    inputs = read(tmp_path, {path.name: damaged}, rows[0][0].date())
    if not refusals(inputs):
        assert inputs["meters"]["mwh"].to_list() == [row[-1] for row in rows]
