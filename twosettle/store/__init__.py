"""The workspace: a catalogue of runs, an append-only ledger and immutable Parquet files."""

from twosettle.store.reader import Reader
from twosettle.store.records import Run
from twosettle.store.workspace import Workspace

__all__ = ["Reader", "Run", "Workspace"]
