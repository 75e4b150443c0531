import random
from datetime import date
from itertools import pairwise

import polars as pl

from tests.support.cases import DAY
from twosettle.contracts import input_contracts
from twosettle.store.frames import read_tables, write_table


def test_equal_tables_make_equal_files_however_they_were_put_together(tmp_path):
    """Later stages are redone when a file's hash changes."""
    number = pl.int_range(600_000)
    table = pl.select(pnode=(number % 13_000).cast(pl.String), mw=number.cast(pl.Decimal(18, 8)))
    hashes, seeded = set(), random.Random(1)
    for cuts in (0, 1, 7, 300):
        edges = [0, *sorted(seeded.sample(range(table.height), cuts)), table.height]
        pieces = pl.concat([table[first:last] for first, last in pairwise(edges)], rechunk=False)
        hashes.add(write_table(tmp_path, DAY.date, "result", "lmps", pieces).sha256)
    assert len(hashes) == 1


def test_a_file_from_before_a_column_reads_with_a_blank_or_the_default(tmp_path):
    older = pl.DataFrame({"branch": ["a", "b"], "from_bus": ["1", "2"], "to_bus": ["2", "3"]})
    day = date(2024, 7, 10)
    (folder := tmp_path / "days" / str(day)).mkdir(parents=True)
    read = read_tables(tmp_path, [write_table(folder, day, "input", "branches", older)])["branches"]
    assert read.schema == input_contracts()["branches"].schema
    assert read.select("branch", "limit_mw", "tap").rows() == [("a", None, 1), ("b", None, 1)]
