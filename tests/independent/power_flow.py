"""A dense bus-angle DC power flow for one island: no shift factors, no outage factors."""

import numpy as np

BASE_MVA = 100


class Grid:
    def __init__(self, buses, branches):
        """A branch's `shift_deg` may be a list, with an angle for each period."""
        self.buses = list(buses)
        self.branches = branches
        self._ends = np.zeros((len(branches), len(self.buses)))
        for ends, branch in zip(self._ends, branches, strict=True):
            ends[self.buses.index(branch["from_bus"])] += 1
            ends[self.buses.index(branch["to_bus"])] -= 1

    def is_connected(self, without=()):
        live = [branch for branch in self.branches if branch["branch"] not in without]
        reached, count = {self.buses[0]}, 0
        while count < len(reached):
            count = len(reached)
            for branch in live:
                if branch["from_bus"] in reached or branch["to_bus"] in reached:
                    reached |= {branch["from_bus"], branch["to_bus"]}
        return count == len(self.buses)

    def flows(self, injection_mw, without=()):
        """Branch x period flows of bus x period injections. The first bus takes any mismatch."""
        mw_per_radian = np.array(
            [
                [BASE_MVA / (b["x_pu"] * (b["tap"] or 1)) * (b["branch"] not in without)]
                for b in self.branches
            ]
        )
        shift = np.radians(np.broadcast_arrays(*(np.ravel(b["shift_deg"]) for b in self.branches)))
        ends = self._ends[:, 1:]
        angles = np.linalg.solve(
            ends.T @ (mw_per_radian * ends), injection_mw[1:] + ends.T @ (mw_per_radian * shift)
        )
        return mw_per_radian * (ends @ angles - shift)

    def bus_losses(self, injection_mw):
        """Each line's loss, placed half at each end, at the flows which those losses leave."""
        r_pu = np.array([[branch["r_pu"]] for branch in self.branches])
        loss_mw = np.zeros_like(injection_mw)
        for _ in range(40):
            loss_mw = abs(self._ends.T) @ (r_pu * self.flows(injection_mw - loss_mw) ** 2)
            loss_mw /= 2 * BASE_MVA
        return loss_mw
