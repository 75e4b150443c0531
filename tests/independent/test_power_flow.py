"""The checker's own power flow, against hand calculations."""

import numpy as np
import pytest

from tests.independent.power_flow import Grid


def line(name, ends, x_pu, **rest):
    plain = {"r_pu": 0, "tap": 1, "shift_deg": 0}
    return {"branch": name, "from_bus": ends[0], "to_bus": ends[1], "x_pu": x_pu} | plain | rest


TRANSFER = np.array([[90.0], [-90.0]])


@pytest.mark.parametrize(
    ("second", "expected_mw"),
    [
        ({"x_pu": 0.2}, [60, 30]),
        ({"x_pu": 0.1, "tap": 1.25}, [50, 40]),
        ({"x_pu": -0.4}, [120, -30]),
        # 0.02 rad round a loop of 0.2 per unit circulates 10 MW.
        ({"x_pu": 0.1, "shift_deg": np.degrees(0.02)}, [55, 35]),
    ],
)
def test_two_parallel_branches_share_a_transfer(second, expected_mw):
    grid = Grid("AB", [line("1", "AB", 0.1), line("2", "AB", **second)])
    assert grid.flows(TRANSFER).ravel() == pytest.approx(expected_mw)
    assert grid.flows(TRANSFER, without={"2"}).ravel() == pytest.approx([90, 0])


def test_half_of_a_loss_is_drawn_at_each_end():
    # 100 MW over 0.02 per unit loses 2 MW: 101 MW go in and 99 come out.
    grid = Grid("AB", [line("1", "AB", 0.1, r_pu=0.02)])
    assert grid.bus_losses(np.array([[101.0], [-99.0]])).ravel() == pytest.approx([1, 1])


def test_only_the_loss_of_a_radial_branch_islands_a_bus():
    grid = Grid("ABC", [line("1", "AB", 0.1), line("2", "AB", 0.1), line("3", "BC", 0.1)])
    assert [grid.is_connected(without={name}) for name in "123"] == [True, True, False]
