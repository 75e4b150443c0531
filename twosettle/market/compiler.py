"""Compiles Pyomo models into the columns and rows of a program.

Each resource is a small model of its own, dropped once compiled, so that memory holds one
resource's expressions at a time.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from twosettle.arrays import Floats, Ints, scaled_rows
from twosettle.market.entries import ABSENT
from twosettle.market.program import Program

Expression = Any  # a Pyomo variable or expression, or a plain number
Locator = Callable[[Iterable[Any]], Ints]  # variables or constraints to their columns or rows


def new_model() -> ConcreteModel:
    """A model with two lists of rows.

    `offer_rows` describe the offer curve. `rows` hold everything else, and their duals are the
    opportunity cost that separates a unit's LMP from its offer.
    """
    model = ConcreteModel()
    model.offer_rows, model.rows = ConstraintList(), ConstraintList()
    return model


def is_number(expression: Expression) -> bool:
    return isinstance(expression, int | float)


def at_most(rows: ConstraintList, left: Expression, right: Expression) -> None:
    """Require left <= right, as a bound where that is all it is."""
    if is_number(left) and is_number(right):
        return
    if is_number(right) and left.is_variable_type():
        left.setub(right if left.ub is None else min(left.ub, right))
    else:
        rows.add((None, left - right, 0))


@dataclass(frozen=True)
class Compiled:
    """One model as arrays."""

    columns: Floats  # lower bound, upper bound, cost
    rows: Floats  # right-hand side, its sense, and whether the row is one of `rows`
    matrix: sparse.csr_array
    offset: float


def compile_model(model: ConcreteModel) -> tuple[Compiled, Locator]:
    """The locator counts from the model's own first column or row, and gives ABSENT for None."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    # The standard form leaves out variables that no row or cost mentions yet.
    variables = [v for group in model.component_objects(Var) for v in group.values()]
    position = {id(variable): index for index, variable in enumerate(variables)}
    position |= {id(entry.constraint): index for index, entry in enumerate(form.rows)}

    def locate(components: Iterable[Any]) -> Ints:
        return np.array([position.get(id(item), ABSENT) for item in components], dtype=int)

    used, offset = locate(form.columns), 0.0
    columns = np.zeros((len(variables), 3))
    columns[:, :2] = np.array([variable.bounds for variable in variables], dtype=float)
    if form.c.shape[0]:
        columns[used, 2], offset = form.c.toarray()[0], float(form.c_offset[0])
    rows, own = np.zeros((len(form.rows), 3)), model.rows
    rows[:, 0] = form.rhs
    rows[:, 1] = [entry.bound_type for entry in form.rows]
    rows[:, 2] = [entry.constraint.parent_component() is own for entry in form.rows]
    found = sparse.csr_array(form.A)
    entries = found.data, used[found.indices], found.indptr
    matrix = sparse.csr_array(entries, (len(rows), len(variables))).sorted_indices()
    return Compiled(columns, rows, matrix, offset), locate


def shifted(positions: Ints, first: int) -> Ints:
    return np.where(positions == ABSENT, ABSENT, positions + first)


class Compiler:
    """Gathers compiled models, then adds them to the program in one step."""

    def __init__(self, program: Program) -> None:
        """`program` is still empty."""
        self._program = program
        self._parts: list[Compiled] = []
        self._next_column = self._next_row = 0

    def place(self, compiled: Compiled) -> tuple[int, int]:
        """Returns the first column and the first row that it takes."""
        first = self._next_column, self._next_row
        self._parts.append(compiled)
        self._next_column += len(compiled.columns)
        self._next_row += len(compiled.rows)
        return first

    def finish(self) -> sparse.csr_array:
        """Add everything to the program, and return the matrix with only the `rows` filled in."""
        parts, program = self._parts, self._program
        if not parts:
            return sparse.csr_array((0, 0))
        lower, upper, cost = np.concatenate([part.columns for part in parts]).T
        lower, upper = np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)
        program.add_columns(lower, upper, cost)
        program.offset += sum(part.offset for part in parts)
        blocks = [part.matrix for part in parts]
        matrix = sparse.csr_array(sparse.block_diag(blocks, "csr")) if parts[1:] else blocks[0]
        rhs, side, coupling = np.concatenate([part.rows for part in parts]).T
        program.add_rows(matrix, np.where(side > 0, -np.inf, rhs), np.where(side < 0, np.inf, rhs))
        return scaled_rows(matrix, coupling)
