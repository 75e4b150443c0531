"""A query is skipped only if running it would give no rows."""

from itertools import combinations

import duckdb
import polars as pl
import pytest

from twosettle.emptiness import Prover
from twosettle.scratch import scratch

MACROS = "create macro inner_total(x) as sum(x); create macro total(x) as inner_total(x) + 1;"
# Each query, and every set of empty tables that proves it empty, as the least ones.
QUERIES = {
    "select x from a": ["a"],
    "select count(*) from a": [],
    "select total(x) from a": [],
    "select 1 from a having true": [],
    "select 1 from a order by max(x)": [],
    "select sum(count(*)) over () from a": [],
    "select sum(x) over () from a": ["a"],
    "select x, sum(x) from a group by x": ["a"],
    "select x, count(*) from a group by all": ["a"],
    "select count(*) from a group by all": [],
    "select x, count(*) from a group by rollup (x)": [],
    "select count(*) from a group by ()": [],
    "from a, b": ["a", "b"],
    "from a left join b using (x)": ["a"],
    "from a asof left join b using (x)": ["a"],
    "from a full join b using (x)": ["ab"],
    "from a positional join b": ["ab"],
    "from a semi join b using (x)": ["a", "b"],
    "from a anti join b on a.x <> b.x": ["a"],
    "from a union all from b": ["ab"],
    "from a except select x + 1 from b": ["a"],
    "from a where x > 0 and exists (from b)": ["a", "b"],
    "from a where x in (select x from b)": ["a", "b"],
    "from a where x not in (select x + 1 from b)": ["a"],
    "from a where x > all (select 0 from b)": ["a"],
    "from a where x > 0 or exists (from b)": ["a"],
    "from a where exists (select max(x) from b)": ["a"],
    "with a as (select 1 as x) from a": [],
    "with c as (from b), a as (from c) from (from a)": ["b"],
    "with recursive a as (select 1 as x union select x from a) from a": [],
}


@pytest.mark.parametrize("empty", ["".join(c) for n in range(3) for c in combinations("ab", n)])
def test_the_proof_agrees_with_duckdb(empty):
    with duckdb.connect() as db:
        db.execute(MACROS)
        for name in "ab":
            db.execute(f"create table {name} as select 1 as x where {name not in empty}")
        prover = Prover(db)
        for sql, proofs in QUERIES.items():
            is_proven = prover.gives_no_rows(db, sql, frozenset(empty))
            assert is_proven == any(set(proof) <= set(empty) for proof in proofs), sql
            assert not (is_proven and db.execute(sql).fetchall()), sql


def test_computations_that_overlap_keep_their_own_tables():
    rows = pl.DataFrame({"x": [1]})
    with scratch(MACROS) as first, scratch(MACROS) as second:
        [one], [other] = first.cursors, second.cursors
        first.add_blank(one, "a", rows.clear())
        second.show("a", rows)
        for cursor in (one, other):
            cursor.execute("create table b as from a")
        assert (one.execute("from b").fetchall(), other.execute("from b").fetchall()) == (
            [],
            [(1,)],
        )
    with pytest.raises(duckdb.CatalogException), scratch(MACROS) as later:
        later.cursors[0].execute("from b")
