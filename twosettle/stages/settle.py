"""Daily billing. Each step builds some tables of `sql/settlement/`, with whatever they need."""

from datetime import timedelta
from typing import TYPE_CHECKING

from twosettle import settlement
from twosettle.stages.declaration import Stage, icc, local_day, occ
from twosettle.stages.price import PRICE

if TYPE_CHECKING:
    from twosettle.stages.computation import Computation


def _integrate(run: "Computation") -> None:
    run.sql.build("hourly_prices", "hourly_bus_loads")


def _resid_agg(run: "Computation") -> None:
    run.sql.build("aggregate_buses", "residual_loads")


def _charges_and_credits(run: "Computation") -> None:
    run.results = settlement.settle(run.inputs, run.upstream, run.sql)


SETTLE = Stage(
    name="settle",
    about="Settlement and statements.",
    steps={
        "ICC": icc,
        "integrate": _integrate,
        "RESID_AGG": _resid_agg,
        "charges and credits": _charges_and_credits,
        "OCC": occ,
    },
    builds_on=(*PRICE.builds_on, PRICE),
    settings=(*PRICE.settings, "BillingSettings", "invented", "credit"),  # statements repeat these
    carries=("offers_used", "response_schedules", "path_ends"),
    mainstays=(*PRICE.mainstays, "meters", "awards_da", "prices_da", "prices_rt"),
    due_utc=lambda day, settings: day.shifted(settings.settle_after_days).clock_to_utc(
        settings.settle_at
    ),
    works_on=lambda moment_utc, settings: (
        local_day(moment_utc, settings) - timedelta(days=settings.settle_after_days)
    ),
    posts=True,
    sign="billing_rules",
)
