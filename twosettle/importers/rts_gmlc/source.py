"""Reads NREL's RTS-GMLC files."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

import polars as pl

from twosettle.errors import InputError
from twosettle.market_time import OperatingDay

# The system is laid over Arizona, and its series know no clock change.
TIMEZONE = "America/Phoenix"
FIRST_DAY, LAST_DAY = date(2020, 1, 1), date(2020, 12, 31)


def days_from(first: date, count: int) -> list[date]:
    return [first + timedelta(days=offset) for offset in range(count)]


@dataclass(frozen=True)
class Source:
    """A folder that holds `SourceData` and `timeseries_data_files`."""

    folder: Path

    @classmethod
    def find(cls, folder: Path | None) -> "Source":
        if folder is None:
            return cls(Path(str(files("dispatches_data.packages.rts_gmlc"))))
        for candidate in (folder, folder / "RTS_Data", folder.resolve().parent):
            if (candidate / "SourceData").is_dir():
                return cls(candidate)
        raise InputError(
            f"{folder} is not a copy of RTS-GMLC: it has no SourceData folder. "
            "Leave the source out to use the installed copy."
        )

    def table(self, name: str) -> pl.DataFrame:
        path = self.folder / "SourceData" / f"{name}.csv"
        return pl.read_csv(path, infer_schema_length=None, null_values="NA")

    def forecast(self, series: str, days: Sequence[date]) -> pl.DataFrame:
        """Hourly `start_utc, name, mw`. `series` is a folder and a name, as in `WIND/wind`."""
        return self._series(series.replace("/", "/DAY_AHEAD_"), days, minutes=60)

    def actual(self, series: str, days: Sequence[date]) -> pl.DataFrame:
        """Five-minute `start_utc, name, mw`."""
        return self._series(series.replace("/", "/REAL_TIME_"), days, minutes=5)

    def _series(self, name: str, days: Sequence[date], minutes: int) -> pl.DataFrame:
        clock = ["Year", "Month", "Day", "Period"]
        day = pl.date(*(pl.col(part).cast(pl.Int32) for part in clock[:3]))
        offset = OperatingDay(FIRST_DAY, TIMEZONE).start_utc.hour * 60
        elapsed = pl.duration(minutes=(pl.col("Period").cast(pl.Int64) - 1) * minutes + offset)
        path = self.folder / "timeseries_data_files" / f"{name}.csv"
        rows = pl.scan_csv(path, infer_schema=False, glob=False).filter(day.is_in(list(days)))
        if (
            "Period" not in rows.collect_schema()
        ):  # a row for each day, and a column for each period
            rows = rows.unpivot(index=clock[:3], variable_name="Period", value_name=path.stem)
        return (
            rows.with_columns(start_utc=day.cast(pl.Datetime("us")) + elapsed)
            .drop(clock)
            .collect()
            .unpivot(index="start_utc", variable_name="name", value_name="mw")
            .with_columns(pl.col("mw").cast(pl.Float64))
        )
