"""A digest of a table's rows, in any order.

Polars' own row hashes change between releases, which would make every stored day look corrected,
and sorting a PJM-sized table to hash its bytes takes twice as long as this.
"""

import hashlib
import json

import numpy as np
import polars as pl

# The finaliser of SplitMix64. It is one-to-one, so a change to one number always changes its row.
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))
_BLANK = 0x9E3779B97F4A7C15
_ROWS_IN_CACHE = 32_768


def frame_digest(frame: pl.DataFrame) -> str:
    """Blank columns are left out, so that a release may add an optional one."""
    columns = [column for column in frame.iter_columns() if column.null_count() < frame.height]
    rows = np.zeros(frame.height, np.uint64)
    for column in columns:
        _mix_in(rows, _words(column).fill_null(_BLANK).to_numpy())
    rows.sort()
    names = json.dumps([column.name for column in columns])
    return hashlib.sha256(names.encode() + rows.astype("<u8").tobytes()).hexdigest()


def running_digest(frame: pl.DataFrame, earlier: str = "0") -> str:
    """A sum over rows, so that new rows can be added to the digest of the `earlier` ones."""
    rows = np.zeros(frame.height, np.uint64)
    for column in (column for column in frame.iter_columns() if column.null_count() < frame.height):
        mixed = rows + np.uint64(_text_word(column.name))
        _mix_in(mixed, _words(column).fill_null(_BLANK).to_numpy())
        rows = np.where(column.is_null().to_numpy(), rows, mixed)
    return f"{(int(rows.sum()) + int(earlier, 16)) % 2**64:016x}"


def _mix_in(rows: np.ndarray, words: np.ndarray) -> None:
    for first in range(0, len(rows), _ROWS_IN_CACHE):
        block = rows[first : first + _ROWS_IN_CACHE]
        block += words[first : first + _ROWS_IN_CACHE]
        for shift, multiplier in _ROUNDS:
            block ^= block >> np.uint64(shift)
            block *= np.uint64(multiplier)


def _text_word(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())


def _words(column: pl.Series) -> pl.Series:
    """Each value as 64 bits."""
    if column.dtype == pl.String:
        coded = column.cast(pl.Categorical(pl.Categories.random()))
        texts = coded.unique().drop_nulls()
        codes = texts.to_physical().to_numpy()
        numbers = np.zeros(codes.max() + 1, np.uint64)
        numbers[codes] = np.fromiter(map(_text_word, texts), np.uint64)
        return pl.Series(numbers).gather(coded.to_physical())
    if column.dtype.is_float():
        bits = pl.Series(column.fill_null(0).to_numpy().view(np.uint64))
        return bits.set(column.is_null(), None)
    return column.to_physical().cast(pl.Int64).reinterpret(signed=False)
