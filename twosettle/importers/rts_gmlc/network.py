"""Buses and branches."""

import polars as pl

from twosettle.importers.rts_gmlc.source import Source


def buses(source: Source) -> pl.DataFrame:
    voltages = (
        source.table("gen")
        .filter(pl.col("QMax MVAR") > 0)
        .group_by("Bus ID")
        .agg(voltage_pu=pl.col("V Setpoint p.u.").max())
    )
    return (
        source.table("bus")
        .join(voltages, on="Bus ID", how="left", maintain_order="left")
        .select(
            "voltage_pu",
            bus=pl.col("Bus ID").cast(pl.String),
            zone=pl.format("AREA_{}", "Area"),
            base_load_mw="MW Load",
            base_load_mvar="MVAR Load",
            shunt_mw="MW Shunt G",
            shunt_mvar="MVAR Shunt B",
            latitude="lat",
            longitude="lng",
        )
    )


def branches(source: Source) -> pl.DataFrame:
    return source.table("branch").select(
        branch="UID",
        from_bus=pl.col("From Bus").cast(pl.String),
        to_bus=pl.col("To Bus").cast(pl.String),
        x_pu="X",
        r_pu="R",
        limit_mw="Cont Rating",
        emergency_limit_mw="STE Rating",
        tap=pl.col("Tr Ratio").replace(0, 1),
        charging_pu="B",
    )


def dc_lines(source: Source) -> pl.DataFrame:
    return source.table("dc_branch").select(
        line="UID",
        from_bus=pl.col("From Bus").cast(pl.String),
        to_bus=pl.col("To Bus").cast(pl.String),
        max_mw="MW Load",
        account=pl.lit("DC_LINE"),
    )
