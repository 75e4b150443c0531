"""Compiles each storage unit into the day-ahead program, and reads its schedule back."""

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.day_ahead.formulation.storage import StorageTerms, formulate_storage
from twosettle.day_ahead.horizon import Horizon
from twosettle.errors import Finding
from twosettle.market.availability import Status
from twosettle.market.blocks import FIRM_SHARE
from twosettle.market.compiler import Compiler, compile_model
from twosettle.market.periods import on_periods
from twosettle.market.program import Program
from twosettle.market.reserves import Reserves
from twosettle.market.results.storage import storage_rows
from twosettle.market.storage import Backing, StorageColumns
from twosettle.market.system import System
from twosettle.market_time import HOUR
from twosettle.tables import Results

BOTH_WAYS_MW = 1e-5
MISSED_MWH = 0.01
# A published schedule is rounded, and so may pass a level by this much.
ROUNDING_MWH = 0.05


class StorageModel:
    """Arrays are hours by units. A schedule that `upstream` has already is kept."""

    def __init__(self, system: System, horizon: Horizon, upstream: Results) -> None:
        self._system, self._hours, storage = system, horizon.hours, system.storage
        self._today, self._columns = (
            len(system.day.hours()),
            np.zeros((6, len(self._hours), 0), int),
        )
        self.fixed_value = 0.0
        if not len(storage):
            return
        live = [storage.is_live(system.limits(own).topology) for own in horizon.networks]
        self._able: Flags = storage.in_service(self._hours, HOUR, "da") & live
        self._opening_mwh = storage.opening_mwh(upstream, ("da",))
        self._asked_mw, self._slack_mwh = storage.self_schedules(self._hours), 0.0
        cleared = on_periods(upstream["storage_schedules"].filter(market="da"), self._hours)
        if len(cleared):
            self._asked_mw = storage.by_period(cleared, "mw", len(self._hours), 0)
            self._slack_mwh = ROUNDING_MWH
        self._is_fixed: Flags = ~np.isnan(self._asked_mw)
        self._plan()

    def _plan(self) -> None:
        """Limits, cut so that a self-schedule fits the level and each target can be reached."""
        storage, able, fixed = self._system.storage, self._able, self._is_fixed
        self._low_mw, self._high_mw = -storage.charge_mw * able, storage.discharge_mw * able
        self._final_mwh = storage.final_mwh(self._opening_mwh)
        self._targets_mwh: dict[int, Floats] = {}
        lowest_mwh = highest_mwh = self._opening_mwh
        for hour, (low_mw, high_mw) in enumerate(zip(self._low_mw, self._high_mw, strict=True)):
            mw = np.clip(np.nan_to_num(self._asked_mw[hour]), low_mw, high_mw)
            if not self._slack_mwh:
                mw = storage.within_level(mw, lowest_mwh, 1)
            lowest_mwh, highest_mwh = (
                np.clip(
                    level_mwh + storage.gain_mw(np.where(fixed[hour], mw, most_mw)),
                    storage.min_mwh,
                    storage.max_mwh,
                )
                for level_mwh, most_mw in ((lowest_mwh, high_mw), (highest_mwh, low_mw))
            )
            low_mw[fixed[hour]] = np.minimum(mw, 0)[fixed[hour]]
            high_mw[fixed[hour]] = np.maximum(mw, 0)[fixed[hour]]
            if hour + 1 in (self._today, len(self._hours)):
                lowest_mwh = highest_mwh = np.clip(self._final_mwh, lowest_mwh, highest_mwh)
                self._targets_mwh[hour] = lowest_mwh

    def compile(self, compiler: Compiler, reserves: Reserves) -> None:
        found = []
        for unit in range(len(self._system.storage)):
            model = formulate_storage(self._terms(unit, reserves))
            compiled, locate = compile_model(model)
            first, _ = compiler.place(compiled)
            names = ("mw", "charge", "discharge", "reserve", "level", "charging")
            found.append([first + locate(getattr(model, name).values()) for name in names])
        if found:
            self._columns = np.stack(found, axis=-1)
        self.mw, self._charge, self._discharge, self._reserve, self._level, self._charging = (
            self._columns
        )

    def _terms(self, unit: int, reserves: Reserves) -> StorageTerms:
        storage, settings = self._system.storage, self._system.settings
        charge_mw, discharge_mw = -self._low_mw[:, unit], self._high_mw[:, unit]
        fixed, output_mw = self._is_fixed[:, unit], storage.discharge_mw[unit] * self._able[:, unit]
        # Like a fixed transaction, a self-schedule costs a penalty only where it is cut.
        value = FIRM_SHARE * settings.unserved_penalty * fixed
        self.fixed_value += float(value @ (charge_mw + discharge_mw))
        return StorageTerms(
            charge_mw=charge_mw.tolist(),
            discharge_mw=discharge_mw.tolist(),
            charge_cost=(-value).tolist(),
            discharge_cost=(storage.cost[unit] - value).tolist(),
            output_mw=output_mw.tolist(),
            reserve_mw=np.minimum(reserves.storage_mw[:, unit], output_mw + charge_mw).tolist(),
            min_mwh=float(storage.min_mwh[unit]) - self._slack_mwh,
            max_mwh=float(storage.max_mwh[unit]) + self._slack_mwh,
            opening_mwh=float(self._opening_mwh[unit]),
            targets_mwh={
                hour: float(mwh[unit]) for hour, mwh in self._targets_mwh.items() if not fixed[hour]
            },
            miss_cost=settings.offer_price_cap,
            charge_efficiency=float(storage.charge_efficiency[unit]),
            discharge_efficiency=float(storage.discharge_efficiency[unit]),
        )

    def in_hour(self, hour: int) -> StorageColumns:
        moves, units = self._columns[1:3, hour].ravel(), np.arange(self.mw.shape[1])
        backing = self._backing(hour) if len(units) else None
        return StorageColumns(self.mw[hour], self._reserve[hour], moves, np.tile(units, 2), backing)

    def _backing(self, hour: int) -> Backing:
        """What a fixed schedule leaves for regulation, in the reliability commitment."""
        storage, able = self._system.storage, self._able[hour]
        gains_mwh = storage.gain_mw(self._low_mw + self._high_mw)[: hour + 1]
        ends_mwh = self._opening_mwh + gains_mwh.sum(axis=0) - [0 * able, gains_mwh[-1]]
        return Backing(
            able,
            -storage.charge_mw * able,
            storage.discharge_mw * able,
            storage.deliverable_mwh(ends_mwh.min(axis=0)),
            storage.fillable_mwh(ends_mwh.max(axis=0)),
        )

    def going_both_ways(self, program: Program) -> Ints:
        """The `charging` columns of the hours in which a unit wastes energy on purpose."""
        both_mw = np.minimum(program.values[self._charge], program.values[self._discharge])
        return self._charging[both_mw > BOTH_WAYS_MW]

    def results(self, program: Program) -> Results:
        """The day's own hours, from the solved dispatch run."""
        storage, today = self._system.storage, slice(self._today)
        if not len(storage):
            return Results()
        able, fixed = self._able[today], self._is_fixed[today]
        mw, level_mwh = program.values[self.mw[today]], program.values[self._level[today]]
        rows = storage_rows(
            storage,
            "da",
            self._hours[today],
            status=np.where(able, fixed * Status.MUST_RUN, Status.UNAVAILABLE),
            straying=np.zeros_like(able),
            min_mw=-storage.charge_mw * able,
            max_mw=storage.discharge_mw * able,
            mw=mw,
            opening_mwh=np.vstack([self._opening_mwh, level_mwh[:-1]]),
            stored_mwh=level_mwh,
        )
        return Results(rows, tuple(self._warnings(mw, level_mwh[-1])))

    def _warnings(self, mw: Floats, closing_mwh: Floats) -> list[Finding]:
        cut_mwh = np.nan_to_num(np.abs(self._asked_mw[: self._today] - mw)).sum(axis=0)
        found, remedy = [], "The view storage_schedules has its level in each hour."
        for unit, name in enumerate(self._system.storage.names):
            if cut_mwh[unit] >= MISSED_MWH:
                message = (
                    f"{name}'s self-schedule is cut by {cut_mwh[unit]:,.3f} MWh, which its level, "
                    "an outage or the network did not allow."
                )
                found.append(Finding("self_schedule_cut", message, remedy, "warn"))
            missed = abs(closing_mwh[unit] - self._final_mwh[unit]) >= MISSED_MWH
            if missed and not self._is_fixed[0, unit]:
                message = (
                    f"{name} ends the day at {closing_mwh[unit]:,.3f} MWh, where "
                    f"{self._final_mwh[unit]:,.3f} MWh was asked for."
                )
                found.append(Finding("final_level_missed", message, remedy, "warn"))
        return found
