"""A program that is solved through its reduced copy, against SciPy on the whole of it."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from twosettle.market import reducible
from twosettle.market.reducible import ReducibleProgram, Twins

UNITS, HOURS = 6, 4
NONE = np.zeros(0, dtype=int)


@pytest.fixture(autouse=True)
def always_reduce(monkeypatch):
    monkeypatch.setattr(reducible, "WORTHWHILE_COLUMNS", 0)


def small_market(seed):
    """Each unit has online, output and start columns. The first two units are twins."""
    draw = np.random.default_rng(seed)
    eye, lag = np.eye(HOURS), np.eye(HOURS, k=-1)
    blocks, costs, ramps = [], [], []
    for unit in range(UNITS):
        if unit != 1:
            size, ramp, cost = draw.integers(40, 90), draw.integers(20, 120), draw.uniform(5, 50, 3)
        rows = [
            [-size * eye, eye, 0 * eye],
            [eye - lag, 0 * eye, -eye],
            [0 * eye, eye - lag, 0 * eye],
        ]
        blocks.append(np.block(rows))
        costs.append(np.repeat(cost * [10, 1, 20], HOURS))
        ramps.append(np.repeat([0, 0, ramp], HOURS))
    program, own = ReducibleProgram("example"), np.arange(3 * HOURS * UNITS)
    program.add_columns(0, np.tile(np.repeat([1, 100, 1], HOURS), UNITS), np.concatenate(costs))
    program.add_rows(sparse.csr_array(sparse.block_diag(blocks)), -np.inf, np.concatenate(ramps))
    twin = np.where(own // (3 * HOURS) == 1, own - 3 * HOURS, own)
    program.seal(NONE, NONE, Twins(twin, twin))
    program.add_columns(0, np.inf, np.full(HOURS, 1000))
    balance = np.hstack([*[0 * eye, eye, 0 * eye] * UNITS, eye])
    load_mw = draw.uniform(60, 200, HOURS)
    program.add_rows(sparse.csr_array(balance), load_mw, np.inf)
    online = own.reshape(UNITS, 3, HOURS)[:, 0]
    lower, upper = np.sort(draw.integers(0, 2, (2, UNITS, HOURS)), axis=0)
    lower[1], upper[1] = lower[0], upper[0]
    program.set_bounds(online, lower, upper)
    return program, online


def cost_by_scipy(program):
    matrix, lower, upper = program.read_rows(np.arange(program.row_count))
    sign = np.where(np.isfinite(upper), 1, -1)
    limit = np.where(sign > 0, upper, -lower)
    bounds = np.column_stack([program.lower, program.upper])
    return linprog(
        program.cost, sparse.diags_array(sign, dtype=float) @ matrix, limit, bounds=bounds
    ).fun


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("merge_twins", [False, True])
def test_the_copy_follows_each_change_to_the_whole(seed, merge_twins):
    program, online = small_market(seed)
    copy = program.part(program.lower, program.upper, merge_twins).program
    assert len(copy.cost) < len(program.cost)
    assert copy.row_count < program.row_count
    output, balance = online + HOURS, program.joining_rows
    changes = [
        lambda: program.reduce(merge_twins),
        lambda: program.set_coefficients(
            balance, output, np.ones(output.shape), np.full(output.shape, 0.9)
        ),
        lambda: program.set_row_bounds(balance, 150, np.inf),
        lambda: program.add_rows(
            sparse.csr_array(np.isin(np.arange(len(program.cost)), output[:3])[None] * 1.0), 0, 99
        ),
        lambda: program.set_costs(output[0], 3),
        lambda: program.set_bounds(online[3], program.upper[online[3]], program.upper[online[3]]),
        lambda: program.set_bounds(online, 0, 1),
    ]
    for change in changes:
        change()
        program.solve()
        assert program.objective == pytest.approx(cost_by_scipy(program))


@pytest.mark.parametrize("seed", range(12))
def test_the_duals_prove_the_cost_of_the_whole(seed):
    program, _ = small_market(seed)
    program.reduce()
    program.solve()
    matrix, lower, upper = program.read_rows(np.arange(program.row_count))
    duals = program.row_duals()
    reduced = program.cost - duals @ matrix
    priced, pushed = np.abs(duals) > 1e-9, np.abs(reduced) > 1e-9
    proven = duals[priced] @ np.where(duals > 0, lower, upper)[priced]
    proven += reduced[pushed] @ np.where(reduced > 0, program.lower, program.upper)[pushed]
    assert proven == pytest.approx(cost_by_scipy(program))
