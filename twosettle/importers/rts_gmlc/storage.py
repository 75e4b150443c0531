"""The battery."""

import polars as pl

from twosettle.importers.rts_gmlc.source import Source

OWNER = "BATTERY_CO"


def batteries(source: Source) -> pl.DataFrame:
    """The source gives one round-trip efficiency, which is taken on charging."""
    stores = source.table("storage").filter(position="head")
    plants = source.table("gen").filter(Category="Storage")
    return plants.join(stores, on="GEN UID", how="left", maintain_order="left").select(
        unit="GEN UID",
        account=pl.lit(OWNER),
        bus=pl.col("Bus ID").cast(pl.String),
        max_charge_mw="Pump Load MW",
        max_discharge_mw="PMax MW",
        max_mwh=(pl.col("Max Volume GWh") * 1000).round(3),
        initial_mwh=(pl.col("Initial Volume GWh") * 1000).round(3),
        charge_efficiency=pl.col("Storage Roundtrip Efficiency") / 100,
    )
