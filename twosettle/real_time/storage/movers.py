"""Storage in ex-post pricing. It offers its curve at the lower of its actual and desired MW."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twosettle.market.entries import side_by_side
from twosettle.real_time.ex_post import Movers
from twosettle.real_time.model import RealTimeModel
from twosettle.real_time.storage.tracker import Instructions


class StorageExPost:
    def __init__(self, model: RealTimeModel, told: Instructions) -> None:
        assert model.desk.storage
        self._system, system = model.system, model.system
        self._is_free = model.desk.storage.present().is_free
        self._placement = side_by_side(len(system.grid.buses), system.storage.placement)
        actual_mw = model.desk.storage.actual_mw[model.interval]
        self._actual_mw = np.where(np.isnan(actual_mw), told.mw, actual_mw)
        self.extra_mw = self._placement @ (self._actual_mw - told.mw)  # by bus
        allowed_mw = np.abs(told.mw) * system.settings.ex_post_tolerance + 1e-6
        self.told = replace(told, straying=self._is_free & (self._actual_mw > told.mw + allowed_mw))

    def after(self, movers: Movers) -> Movers:
        storage, buses, told = self._system.storage, self._system.grid.buses, self.told
        low_mw, high_mw = np.array([own.edges_mw[[0, -1]] for own in told.offers]).T
        unit = np.flatnonzero(self._is_free & ~told.straying & (high_mw - low_mw > 1e-6))
        mw = self._actual_mw[unit]
        at_mw = np.maximum(np.minimum(mw, told.mw[unit]) - 1e-6, low_mw[unit] + 1e-7)
        steps = [(told.offers[u], at) for u, at in zip(unit, at_mw, strict=True)]
        price = [own.price_at(at) for own, at in steps]
        # Where its curve steps up, more would come at another price.
        top_mw = np.array([own.step_top_mw(at) for own, at in steps])
        labels = [(storage.names[u], "storage", buses[storage.bus[u]]) for u in unit]
        return Movers(
            unit=movers.unit,
            labels=movers.labels + labels,
            placement=sparse.hstack([movers.placement, self._placement[:, unit]], format="csc"),
            mw=np.append(movers.mw, mw),
            price=np.append(movers.price, np.minimum(price, self._system.settings.offer_price_cap)),
            down_mw=np.append(movers.down_mw, mw - low_mw[unit]),
            up_mw=np.append(movers.up_mw, top_mw - mw),
        )
