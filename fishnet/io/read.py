"""The one way in for users' data, whatever its format."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from fishnet.errors import InputError
from fishnet.io.source import Source
from fishnet.options.declaring import Data
from fishnet.options.groups import FileOptions
from fishnet.record import Record

MAX_BARRIERS = 5_000_000
MAX_LINES = 10_000_000
MAX_TEXT_BYTES = 2_000_000_000
TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", "")
_DECIMALS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def existing(path: str | os.PathLike[str]) -> Path:
    """A local path that exists. Nothing is ever fetched from a network address."""
    found = Path(path).expanduser()
    if not os.fspath(path) or not found.exists():
        raise InputError(f"There is no file {path}. Check the path, and put quotation marks round one with spaces.")
    return found


def is_text(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() not in TEXT_SUFFIXES:
        return False
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{path.name} is past the limit of 2 GB for a text file. Split it by basin.")
    return True


def read(
    data: Data,
    role: str,
    settings: FileOptions,
    record: Record,
    *,
    kind: str = "tables",
    layer: str | None = None,
    flag: str = "--layer",
) -> Source:
    """Read a path or take a DataFrame, and note it in the record under its role."""
    most = MAX_LINES if kind == "lines" else MAX_BARRIERS
    if isinstance(data, pd.DataFrame | pd.Series):
        source = from_frame(data.to_frame("geometry") if isinstance(data, pd.Series) else data, f"the {role} table")
    elif isinstance(data, str | os.PathLike):
        source = _read_file(existing(data), kind, layer, flag, settings.encoding, most)
        record.inputs[role] = str(Path(data).expanduser().resolve())
    else:
        raise InputError(f"The {role} must be a path or a DataFrame, not {type(data).__name__}.")
    if len(source) > most:
        raise InputError(f"{source.name} has {len(source):,} rows, past the limit of {most:,}. Split it by basin.")
    if not len(source):
        raise InputError(f"{source.name} has no rows. Check that it is the right file, and that no filter hid them.")
    if settings.decimal:
        if settings.decimal not in _DECIMALS:
            raise InputError("--decimal must be point or comma.")
        source.decimal, source.decimal_stated = _DECIMALS[settings.decimal], True
    for number, note in enumerate(source.warnings):
        record.warnings[f"{role} file {number + 1}"] = note
    return source


def from_frame(data: pd.DataFrame, name: str) -> Source:
    geometry = crs = None
    if (column := getattr(data, "active_geometry_name", None)) in data.columns:
        geometry, crs = np.asarray(data.geometry.array), data.crs
        data = data.drop(columns=column)
    frame = pd.DataFrame(data).reset_index(drop=data.index.name in (None, *data.columns))
    frame = frame.set_axis(pd.Index(np.arange(1, len(frame) + 1))).rename(columns=str)
    if frame.columns.has_duplicates:
        raise InputError(f"{name} has two columns named '{frame.columns[frame.columns.duplicated()][0]}'. Rename one.")
    return Source(name, frame, geometry, crs)


def _read_file(path: Path, kind: str, layer: str | None, flag: str, encoding: str | None, most: int) -> Source:
    suffix = path.suffix.lower()
    try:
        if is_text(path) and kind != "lines":
            from fishnet.io.delimited import read_delimited

            return read_delimited(path, encoding)
        if suffix in (".xlsx", ".xlsm"):
            from fishnet.io.workbook import read_workbook

            return read_workbook(path, layer, flag)
        if suffix in (".parquet", ".geoparquet"):
            return _read_parquet(path, most)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}. Close it in other programs.") from None
    from fishnet.io.layers import read_layer

    return read_layer(path, layer, kind, flag, encoding, most)


def _read_parquet(path: Path, most: int) -> Source:
    import geopandas
    import pyarrow as pa
    import pyarrow.parquet as pq

    from fishnet.io.layers import to_frame

    try:
        about = pq.read_metadata(path)
        if about.num_rows > most:
            raise InputError(f"{path.name} has {about.num_rows:,} rows, past the limit of {most:,}. Split it by basin.")
        frame = geopandas.read_parquet(path) if b"geo" in (about.metadata or {}) else to_frame(pq.read_table(path))
    except pa.ArrowException:
        raise InputError(f"{path.name} is not a whole Parquet file. Export it again.") from None
    source = from_frame(frame, path.name)
    source.path = path
    return source
