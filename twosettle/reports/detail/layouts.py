"""The columns of each detail report. A positive amount is paid by the account."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from twosettle.reports.make_whole import HOUR_COLUMNS
from twosettle.reports.table import LINE_ITEM, Column, money

NAME_SUFFIX = "_in_directory"  # of a column that holds the name of another column's pnode


@dataclass(frozen=True)
class Layout:
    title: str
    query: str
    columns: Sequence[Column]  # those after the hour's or the interval's own
    parameters: Mapping[str, Any] = field(default_factory=dict)
    by_account: bool = False  # a day can be so large that it is read a few accounts at a time

    @property
    def is_data_miner(self) -> bool:
        return self.query == "detail/prices"


def _mwh(name: str, heading: str) -> Column:
    return Column(name, f"{heading} (MWh)", "mw")


def _price(name: str, heading: str) -> Column:
    return Column(name, f"{heading} ($/MWh)", "price")


def _unrounded(name: str, heading: str) -> Column:
    return Column(name, f"{heading} ($)", "price")


def _pnode(name: str, heading: str) -> tuple[Column, Column]:
    return Column(name, heading), Column(f"{name}{NAME_SUFFIX}", f"{heading} Name")


_ACCOUNT = Column("account", "Account")
_SHARE = Column("share", "Ownership Share", "factor")


def _locational(what: str, da_line: int, balancing_line: int, credit_line: int) -> Layout:
    columns = [
        _ACCOUNT,
        money("da_implicit", "DA Implicit"),
        money("da_explicit", "DA Explicit"),
        money("day_ahead", f"{da_line} DA {what}"),
        money("balancing_implicit", "Balancing Implicit"),
        money("balancing_explicit", "Balancing Explicit"),
        money("balancing", f"{balancing_line} Balancing {what}"),
        money("credit", f"{credit_line} {what} Credit"),
    ]
    lines = {"da_line": da_line, "balancing_line": balancing_line, "credit_line": credit_line}
    return Layout(f"{what} Summary", "detail/locational_summary", columns, lines)


def _data_miner(title: str, market: str) -> Layout:
    suffix = market[:2]
    columns = [
        *(Column("pnode", "pnode_id"), Column("name", "pnode_name")),
        *(Column(name, name) for name in ("voltage", "equipment", "type", "zone")),
        Column("energy", f"system_energy_price_{suffix}", "price"),
        Column("lmp", f"total_lmp_{suffix}", "price"),
        Column("congestion", f"congestion_price_{suffix}", "price"),
        Column("loss", f"marginal_loss_price_{suffix}", "price"),
        *(Column("is_current", "row_is_current"), Column("version", "version_nbr")),
    ]
    return Layout(title, "detail/prices", columns, {"market": market})


LAYOUTS = {
    "line-items": Layout(
        "Hourly Line Items", "detail/line_items", [_ACCOUNT, *LINE_ITEM, money("amount", "Amount")]
    ),
    "spot-energy": Layout(
        "Spot Market Energy Summary",
        "detail/spot_energy",
        [
            _ACCOUNT,
            *(
                _mwh("da_withdrawal_mwh", "DA Withdrawals"),
                _mwh("da_injection_mwh", "DA Injections"),
            ),
            *(_price("da_price", "DA Energy Price"), money("day_ahead", "1200 DA Spot Energy")),
            *(
                _mwh("rt_withdrawal_mwh", "RT Withdrawals"),
                _mwh("rt_injection_mwh", "RT Injections"),
            ),
            _price("rt_price", "RT Energy Price"),
            money("balancing", "1205 Balancing Spot Energy"),
        ],
    ),
    "congestion": _locational("Congestion", 1210, 1215, 2215),
    "losses": _locational("Loss", 1220, 1225, 2220),
    "implicit-detail": Layout(
        "Implicit Congestion and Loss Charge Detail",
        "detail/implicit_detail",
        [
            *(_ACCOUNT, Column("kind", "Kind"), Column("item", "Unit or Transaction")),
            *(*_pnode("pnode", "Pnode"), *_pnode("bus", "Bus")),
            *(_mwh("da_mwh", "DA Net Withdrawal"), _mwh("rt_mwh", "RT Net Withdrawal")),
            _price("da_congestion_price", "DA Congestion Price"),
            _price("rt_congestion_price", "RT Congestion Price"),
            *(_price("da_loss_price", "DA Loss Price"), _price("rt_loss_price", "RT Loss Price")),
            _unrounded("da_congestion", "DA Congestion"),
            _unrounded("balancing_congestion", "Balancing Congestion"),
            *(_unrounded("da_loss", "DA Loss"), _unrounded("balancing_loss", "Balancing Loss")),
        ],
        by_account=True,
    ),
    "aggregate-definitions": Layout(
        "Zonal Aggregate Definitions",
        "detail/aggregate_definitions",
        [
            *(*_pnode("aggregate", "Aggregate"), Column("kind", "Kind"), *_pnode("bus", "Bus")),
            *(
                Column("da_factor", "DA Factor", "factor"),
                Column("rt_factor", "RT Factor", "factor"),
            ),
            *(Column("da_basis", "DA Basis"), Column("rt_basis", "RT Basis")),
        ],
    ),
    "ftr-credits": Layout(
        "FTR Credits",
        "detail/ftr_credits",
        [
            *(_ACCOUNT, money("target", "Target Owed to Holder"), money("shortfall", "Shortfall")),
            *(money("hourly", "2211 FTR Credit"), money("month_end", "2212 Month-End FTR Credit")),
        ],
    ),
    "ftr-targets": Layout(
        "FTR Target Allocations",
        "detail/ftr_targets",
        [
            *(_ACCOUNT, Column("ftr", "FTR"), *_pnode("source", "Source"), *_pnode("sink", "Sink")),
            *(Column("type", "Type"), Column("period", "Period"), Column("mw", "MW", "mw")),
            _price("source_congestion", "Source Congestion Price"),
            _price("sink_congestion", "Sink Congestion Price"),
            _unrounded("target", "Target Owed to Holder"),
        ],
    ),
    "reserve-credits": Layout(
        "Reserve Credits",
        "detail/resource_credits",
        [
            *(_ACCOUNT, *LINE_ITEM, Column("item", "Resource"), Column("zone", "Zone"), _SHARE),
            *(Column("da_mw", "DA MW", "mw"), _price("da_price", "DA Price")),
            *(Column("rt_mw", "RT MW", "mw"), _price("rt_price", "RT Price")),
            *(_unrounded("day_ahead", "Day-Ahead"), _unrounded("balancing", "Balancing")),
            *(_unrounded("amount", "Amount"), _unrounded("forfeit", "Of Which Forfeited")),
        ],
        {"lines": [2360, 2361, 2362]},
    ),
    "operating-reserve-credits": Layout(
        "Operating Reserve Credits",
        "detail/resource_credits",
        [
            *(_ACCOUNT, *LINE_ITEM, Column("item", "Unit"), _SHARE),
            _unrounded("make_whole", "Make-Whole"),
            *(_unrounded("lost_opportunity", "Lost Opportunity"), _unrounded("amount", "Amount")),
        ],
        {"lines": [2370, 2375]},
    ),
    "make-whole": Layout(
        "Make-Whole by Hour",
        "make_whole",
        [
            *(_ACCOUNT, Column("unit", "Unit"), Column("market", "Market"), _SHARE),
            *(Column("segment", "Segment"), *HOUR_COLUMNS),
            _unrounded("make_whole", "Whole Run's Make-Whole"),
            _unrounded("lost_opportunity", "Whole Run's Lost Opportunity"),
        ],
    ),
    "prices-da": _data_miner("Day-Ahead Hourly LMPs", "da"),
    "prices-rt": _data_miner("Real-Time Hourly LMPs", "rt_hourly"),
    "prices-rt-five-minute": _data_miner("Real-Time Five-Minute LMPs", "rt"),
}
