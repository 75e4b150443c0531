"""The entry points: which tables each one asks the SQL for."""

from contextlib import nullcontext

import polars as pl

from twosettle.contracts import result_contracts
from twosettle.errors import Finding, MissingDataError
from twosettle.market_time import OperatingDay
from twosettle.settlement.calendar import calendar
from twosettle.settlement.findings import found, raise_refusals, rule_warnings
from twosettle.settlement.lines import left_out_warning
from twosettle.settlement.sources import day_rules, day_steps
from twosettle.settlement.steps import Steps, open_steps, step_sql
from twosettle.tables import DayInputs, Results

HOURLY_TABLES = ("aggregate_buses", "residual_loads", "hourly_meters")
# Regulation and obligations are billed without LMPs.
_BILLABLE = ("prices_da", "prices_rt", "awards_regulation", "obligations")


def bill_tables() -> list[str]:
    """Each result table of settlement that the SQL step of its name makes."""
    declared = (name for name, c in result_contracts().items() if c.stages == ["settle"])
    return [name for name in declared if name in step_sql()]


def warning_steps() -> list[str]:
    """Those about the bill itself come last."""
    names = (name for name in step_sql() if name.endswith("_warnings"))
    return sorted(names, key=lambda name: (name == "bill_warnings", name))


def day_ahead_factors(inputs: DayInputs, upstream: Results) -> Results:
    """The day-ahead factors of each residual aggregate, which clearing needs."""
    if not (inputs["aggregates"]["kind"] == "residual").any() and not inputs.has(
        "aggregate_factors"
    ):
        return Results({"aggregate_da_factors": result_contracts()["aggregate_da_factors"].empty()})
    with day_steps(inputs, upstream) as steps:
        tables = {"aggregate_da_factors": steps.result("aggregate_da_factors")}
        return Results(tables, tuple(found(steps, "da_factor_warnings", inputs.day)))


def integrate(inputs: DayInputs, upstream: Results) -> Results:
    """Hourly prices, loads and aggregate factors, for the hours whose prices are complete."""
    with day_steps(inputs, upstream) as steps:
        lmps = steps.result("lmps", "hourly_lmps").filter(market="rt_hourly")
        complete = pl.col("start_utc").is_in(lmps["start_utc"].unique().implode())
        tables = {name: steps.result(name).filter(complete) for name in HOURLY_TABLES}
    rules = day_rules(inputs, upstream)
    return Results(tables | {"lmps": lmps}, tuple(rule_warnings(rules["meters"])))


def settle(inputs: DayInputs, upstream: Results, begun: Steps | None = None) -> Results:
    """The day's bill by the hour, with everything that determines it.

    `begun` is the day's `day_steps`, where the caller has built some tables already.
    """
    rules = day_rules(inputs, upstream)
    if not (upstream.has("lmps") or any(map(inputs.has, _BILLABLE))):
        remedy = "Add prices_da and prices_rt for it, or clear and price it first."
        finding = Finding("price_missing", f"There are no prices for {inputs.day}.", remedy)
        raise MissingDataError(f"{inputs.day} cannot be settled.", [finding])
    with nullcontext(begun) if begun else day_steps(inputs, upstream) as steps:
        wanted = [*bill_tables(), *warning_steps(), "hourly_lmps"]
        wanted += [] if upstream.has("aggregate_da_factors") else ["aggregate_da_factors"]
        steps.keep_only(["refusals", *wanted])
        raise_refusals(steps, inputs.day)
        steps.build(*wanted)
        tables = steps.results(*bill_tables())
        tables |= _not_yet_published(steps, inputs, upstream, rules["cleared"])
        warnings = rule_warnings(rules["meters"])
        if rules["scope"] == "participant":
            warnings.append(left_out_warning(tables["billed_quantities"]["line_item"].unique()))
        for step in warning_steps():
            warnings += found(steps, step, inputs.day)
    tables["billing_rules"] = result_contracts()["billing_rules"].conform(pl.DataFrame([rules]))
    if all(tables[name].is_empty() for name in ("positions", "line_items", "hourly_meters")):
        message = f"No award, meter or FTR falls on {inputs.day}, so its bill is empty."
        warnings.append(Finding("nothing_to_bill", message, severity="warn"))
    results = Results(tables, tuple(warnings))
    if rules["scope"] == "participant" and inputs.settings.own_accounts:
        return _only(results, inputs.settings.own_accounts)
    return results


def month_end(month: Results, last_day: OperatingDay) -> Results:
    """Repay the month's FTR shortfalls. `month` holds its days' `line_items` and `ftr_credits`.

    To carry forward, it also holds those of the months since June, and of their month ends.
    """

    def source(name: str) -> pl.DataFrame:
        return calendar(last_day) if name == "calendar" else month[name.removeprefix("upstream_")]

    with open_steps(source, {}) as steps:
        return Results(
            {
                "line_items": steps.result("line_items", "month_end_lines"),
                "month_end_credits": steps.result("month_end_credits"),
            }
        )


def _not_yet_published(
    steps: Steps, inputs: DayInputs, upstream: Results, cleared: bool
) -> dict[str, pl.DataFrame]:
    """Supplied prices, awards and factors, where no earlier stage has published its own."""
    contracts = result_contracts()
    parts = pl.col("congestion") + pl.col("loss")
    five_minute = (
        inputs["prices_rt"]
        .filter(minutes=5)
        .with_columns(
            market=pl.lit("rt"),
            lmp=pl.coalesce("lmp", pl.col("energy") + parts),
            energy=pl.coalesce(pl.col("lmp") - parts, "energy"),
        )
    )
    priced = upstream["lmps"].filter(market="rt")
    if not priced.is_empty():
        five_minute = five_minute.join(priced, on=["start_utc", "pnode"], how="anti")
    hourly = steps.result("lmps", "hourly_lmps")
    tables = {"lmps": pl.concat([hourly, contracts["lmps"].conform(five_minute)], rechunk=False)}
    if not cleared:
        awards = inputs["awards_da"].filter(pl.col("start_utc") >= inputs.day.start_utc)
        key = contracts["awards"].key
        summed = contracts["awards"].conform(awards).group_by(key).agg(pl.sum("mw"))
        tables["awards"] = contracts["awards"].conform(summed).sort(key)
    if not upstream.has("aggregate_da_factors"):
        tables["aggregate_da_factors"] = steps.result("aggregate_da_factors")
    return tables


def _only(results: Results, accounts: tuple[str, ...]) -> Results:
    """Drop what counterparties and co-owners would be billed."""
    billed = ["line_items", "positions", "position_intervals", "ftr_credits", "credits"]
    billed += [name for name in results.tables if result_contracts()[name].own_accounts_only]
    own = {name: results[name].filter(pl.col("account").is_in(accounts)) for name in billed}
    seen = {account for frame in own.values() for account in frame["account"].unique()}
    idle = tuple(
        Finding("nothing_to_bill", f"{name}, in own_accounts, has no position.", severity="warn")
        for name in accounts
        if name not in seen
    )
    return Results({**results.tables, **own}, results.warnings + idle)
