"""What changes the limits in real time: the operator's controls, and neighbours' flowgates."""

from typing import NamedTuple


class Control(NamedTuple):
    facility: str
    share: float  # of each of its limits
    penalty: float | None


class Flowgate(NamedTuple):
    facility: str
    account: str
    entitlement_mw: float
    shadow_price: float


Controls = frozenset[Control | Flowgate]
