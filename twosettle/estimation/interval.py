"""Estimates one interval: fill what is unobserved, fit, remove bad data, fit again."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twosettle.estimation.bad_data import Suspect, find_suspects
from twosettle.estimation.equations import Equations
from twosettle.estimation.grid import Grid, Grids
from twosettle.estimation.least_squares import Fit, NoEstimateError, fit
from twosettle.estimation.observability import undetermined
from twosettle.estimation.priors import Prior
from twosettle.estimation.system import BASE_MVA, Flags, Floats, Indices, System, some_of
from twosettle.settings import Settings

_NO_LOAD_SIGMA = 0.01 / BASE_MVA
_VOLTAGE_RANGE_PU = (0.5, 1.5)
_MOST_FITS = 3
_UNIT_ALLOWANCE_MW = 20
_ABSURD_MW = 1e6
_FAR_APART = np.radians(45)


@dataclass(frozen=True)
class Readings:
    """In per unit, in the order of their quantities."""

    quantities: Indices
    values: Floats
    sigmas: Floats


@dataclass(frozen=True)
class Removal:
    row: int  # among the readings
    normalised_residual: float
    rival_row: int | None


@dataclass(frozen=True)
class Voltages:
    """Rounded as they are stored, so that a resumed day starts each fit where a whole one does."""

    magnitudes_pu: Floats
    angles_deg: Floats


@dataclass(frozen=True)
class Estimate:
    values: Floats  # every quantity, in its own unit
    voltages: Voltages
    filled: Flags  # by quantity: the loads and sources that rest on expected values
    removals: list[Removal]
    objective: float


@dataclass(frozen=True)
class _Layout:
    """Rows are the readings, then the loads known to be zero, then what is filled in."""

    equations: Equations
    unloaded: Indices
    filled: Indices


@lru_cache(maxsize=4)
def _lay_out(grid: Grid, read: bytes, unloaded: bytes, active: bytes, held: bytes) -> _Layout:
    quantities, active_sources = np.frombuffer(read, np.int64), np.frombuffer(active, bool)
    zero = grid.system.span["load_mw"].start + np.flatnonzero(np.frombuffer(unloaded, bool))
    zero = np.setdiff1d(zero, quantities)
    filled = undetermined(grid, active_sources, np.concatenate([quantities, zero]))
    filled = np.union1d(filled, np.frombuffer(held, np.int64))
    terms = grid.terms.take(np.concatenate([quantities, zero, filled]))
    return _Layout(Equations(terms, grid.free(active_sources)), zero, filled)


class Estimator:
    def __init__(self, system: System, settings: Settings) -> None:
        self._system, self._settings = system, settings
        self.grids = Grids(system)

    def estimate(self, readings: Readings, prior: Prior, last: Voltages | None) -> Estimate:
        system = self._system
        if not len(readings.quantities):
            raise NoEstimateError("there is no current telemetry")
        metered = np.zeros(system.quantity_count, bool)
        metered[readings.quantities] = True
        active = prior.active_sources | metered[system.sources]
        grid = self.grids.get(prior.closed, active)
        if not grid.live.any():
            raise NoEstimateError("no unit or tie is in service")
        key = (readings.quantities, prior.unloaded & grid.live, active)
        held = np.zeros(0, np.int64)
        for _ in range(_MOST_FITS):
            layout = _lay_out(grid, *(part.tobytes() for part in (*key, held)))
            filled = self._filled(layout, grid, active)
            result, removals = self._fit(layout, readings, prior, _start(grid, last))
            values = grid.terms.values(result.state) * system.scale
            # Power readings alone can fit an unmetered bus at a second, absurd voltage.
            unheld = np.setdiff1d(_wild_voltages(grid, values), [*readings.quantities, *held])
            if not unheld.size:
                break
            held = np.union1d(held, unheld)
        self._require_plausible(values, grid, filled)
        values[layout.unloaded] = 0
        angles_deg = np.angle(grid.terms.voltages(result.state), deg=True).astype(np.float64)
        voltages = Voltages(values[system.span["voltage_pu"]].round(8), angles_deg.round(7))
        objective = float(result.residuals @ result.residuals)
        return Estimate(values, voltages, filled, removals, objective)

    def _require_plausible(self, values: Floats, grid: Grid, filled: Flags) -> None:
        """A reading that no other checks fits perfectly, however wrong it is."""
        system = self._system
        if (wild := _wild_voltages(grid, values)).size:
            names = some_of(system.names_of(wild))
            raise NoEstimateError(f"the estimated voltages are not plausible: {names}")
        bounds = np.full(len(values), _ABSURD_MW)
        bounds[system.span["unit_mw"]] = 2 * system.capacity_mw + _UNIT_ALLOWANCE_MW
        bounds[filled] = _ABSURD_MW
        if (beyond := np.flatnonzero(~(np.abs(values) <= bounds))).size:
            raise NoEstimateError(f"the estimated {system.name_of(beyond[-1])} is not plausible")

    def _filled(self, layout: _Layout, grid: Grid, active: Flags) -> Flags:
        system = self._system
        power = np.zeros(system.quantity_count, bool)
        power[system.span["load_mw"]], power[system.sources] = grid.live, active
        power[layout.unloaded] = False
        filled = np.zeros_like(power)
        filled[layout.filled] = power[layout.filled]
        if filled.sum() > self._settings.max_filled_share * power.sum():
            names = some_of(system.names_of(np.flatnonzero(filled)))
            raise NoEstimateError(f"too many loads and units are unobserved: {names}")
        return filled

    def _fit(
        self, layout: _Layout, readings: Readings, prior: Prior, start: Floats
    ) -> tuple[Fit, list[Removal]]:
        zeros = np.zeros(len(layout.unloaded))
        values = np.concatenate([readings.values, zeros, prior.values[layout.filled]])
        sigmas = [readings.sigmas, zeros + _NO_LOAD_SIGMA, prior.sigmas[layout.filled]]
        weights = 1 / np.concatenate(sigmas)
        removable = np.arange(len(values)) < len(readings.values)
        guessed = np.arange(len(values)) >= len(values) - len(layout.filled)
        threshold = self._settings.bad_data_threshold
        removals: list[Removal] = []
        while True:
            with np.errstate(all="ignore"):
                result = fit(layout.equations, values, weights, start)
                # Only other readings may condemn a reading. What is filled in is a guess.
                suspects = find_suspects(result.without_pull_of(guessed), removable, threshold)
            is_spent = len(removals) == self._settings.max_bad_readings
            if result.drift is not None and (is_spent or not suspects):
                raise NoEstimateError(f"it does not converge around {self._adrift(result.drift)}")
            if not suspects:
                return result, removals
            if is_spent:
                raise NoEstimateError(f"over {len(removals)} readings disagree with the rest")
            worst, *rivals = sorted(suspects, key=lambda one: -_relief(one, readings, prior))
            rival_row = rivals[0].row if rivals else None
            removals.append(Removal(worst.row, worst.normalised_residual, rival_row))
            weights[worst.row], removable[worst.row] = 0, False

    def _adrift(self, drift: Floats) -> str:
        """The buses whose voltage moved most in the last step."""
        names = self._system.buses["bus"]
        moves = np.nan_to_num(drift[: 2 * len(names)].reshape(2, -1).max(axis=0))
        worst = np.argsort(-moves, kind="stable")[: (moves >= moves.max() / 2).sum()]
        return f"{'bus' if len(worst) == 1 else 'buses'} {some_of(names.gather(worst))}"


def _wild_voltages(grid: Grid, values: Floats) -> Indices:
    span, (low, high) = grid.system.span["voltage_pu"], _VOLTAGE_RANGE_PU
    return span.start + np.flatnonzero(grid.live & ((values[span] < low) | (values[span] > high)))


def _start(grid: Grid, last: Voltages | None) -> Floats:
    """The last interval's voltages, unless a branch has since joined buses that were far apart."""
    state, count = grid.idle_state.copy(), grid.system.bus_count
    if last is not None and last.magnitudes_pu[grid.live].all():
        angles = np.radians(last.angles_deg - last.angles_deg[grid.island])
        if np.abs(grid.angles_across(angles)).max(initial=0) < _FAR_APART:
            state[:count] = angles * grid.live
            state[count : 2 * count] = np.where(grid.live, last.magnitudes_pu, 1)
    return state


def _relief(suspect: Suspect, readings: Readings, prior: Prior) -> float:
    """How much nearer its expected value a quantity comes without this reading.

    It chooses between readings that check only each other, which residuals cannot tell apart.
    """
    quantity = readings.quantities[suspect.row]
    surprise = readings.values[suspect.row] - prior.values[quantity]
    corrected = surprise - suspect.correction * readings.sigmas[suspect.row]
    return float(abs(surprise) - abs(corrected)) if prior.informed[quantity] else 0.0
