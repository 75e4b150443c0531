"""Compiles Pyomo models into the columns and rows of a program.

Each resource is a small model of its own, dropped once compiled, so that memory holds one
resource's expressions at a time.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Var
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from twosettle.arrays import Floats, Ints
from twosettle.market.program import Program

Expression = Any  # a Pyomo variable or expression, or a plain number
ABSENT = -1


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
        rows.add(left - right <= 0)


class Compiler:
    """Gathers models, then adds them to the program in one step."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._next_column, self._next_row = len(program.cost), program.row_count
        self._first_row = self._next_row
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._matrices: list[sparse.csr_array] = []
        self._position: dict[int, int] = {}

    def add(self, model: ConcreteModel) -> int:
        """Returns the number of columns that the model takes."""
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        # The standard form leaves out variables that no row or cost mentions yet.
        variables = list(model.component_data_objects(Var))
        self._position = {id(v): index for index, v in enumerate(variables, self._next_column)}
        used = self.positions(form.columns)
        columns = np.zeros((len(variables), 3))
        columns[:, :2] = np.array([variable.bounds for variable in variables], dtype=float)
        if form.c.shape[0]:
            columns[used - self._next_column, 2] = form.c.toarray()[0]
            self._program.offset += float(form.c_offset[0])
        matrix = sparse.csr_array(form.A)
        self._next_column += len(variables)
        shape = (matrix.shape[0], self._next_column)
        self._matrices.append(
            sparse.csr_array((matrix.data, used[matrix.indices], matrix.indptr), shape)
        )
        rows = np.zeros((len(form.rows), 3))
        rows[:, 0] = form.rhs
        rows[:, 1] = [entry.bound_type for entry in form.rows]
        rows[:, 2] = [entry.constraint.parent_component() is model.rows for entry in form.rows]
        for index, entry in enumerate(form.rows, self._next_row):
            self._position[id(entry.constraint)] = index
        self._next_row += len(rows)
        self._columns.append(columns)
        self._rows.append(rows)
        return len(variables)

    def positions(self, components: Iterable[Any]) -> Ints:
        """Where the last model's variables or constraints went; ABSENT for None or a number."""
        return np.array([self._position.get(id(item), ABSENT) for item in components], dtype=int)

    def finish(self) -> sparse.csr_array:
        """Add everything to the program, and return the matrix with only the `rows` filled in."""
        if not self._columns:
            return sparse.csr_array((self._next_row, self._next_column))
        lower, upper, cost = np.concatenate(self._columns).T
        lower, upper = np.nan_to_num(lower, nan=-np.inf), np.nan_to_num(upper, nan=np.inf)
        self._program.add_columns(lower, upper, cost)
        for part in self._matrices:
            part.resize((part.shape[0], self._next_column))
        matrix = sparse.vstack(self._matrices, format="csr")
        rhs, side, coupling = np.concatenate(self._rows).T
        self._program.add_rows(
            matrix, np.where(side > 0, -np.inf, rhs), np.where(side < 0, np.inf, rhs)
        )
        earlier = sparse.csr_array((self._first_row, self._next_column))
        return sparse.vstack([earlier, sparse.diags_array(coupling) @ matrix], format="csr")
