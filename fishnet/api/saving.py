"""Writing any result to the kind of file that its name asks for."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fishnet.io.safe import check_output
from fishnet.record import Record

FIGURES = (".png", ".pdf", ".svg")
TABLES = (".csv", ".xlsx")
EVERYTHING = (".gpkg", *TABLES, *FIGURES)
NETWORK_LAYERS = ("streams", "snaps", "review", "outlets", "dropped_lines")


@dataclass(frozen=True, eq=False)
class Saved:
    """What a result writes: one table as CSV, sheets as xlsx, and layers, if it has any, as a GeoPackage."""

    record: Record
    table: pd.DataFrame
    sheets: Mapping[str, pd.DataFrame]
    layers: Mapping[str, Callable[[], Iterable[pd.DataFrame]]] = field(default_factory=dict)
    crs: Any = None
    read_from: Path | None = None


def save(result: Any, path: str | os.PathLike[str], overwrite: bool) -> None:
    """Write a result, which gives its content through `_saved` and draws itself through `plot`."""
    saved: Saved = result._saved()
    kinds = [
        kind
        for kind in EVERYTHING
        if (kind != ".gpkg" or saved.layers) and (kind not in FIGURES or hasattr(result, "plot"))
    ]
    target = check_output(path, kinds, saved.record.inputs.values(), overwrite)
    suffix = target.suffix.lower()
    if suffix in FIGURES:
        from fishnet.viz.figures import save_figure

        save_figure(result.plot, target)
    elif suffix == ".gpkg":
        from fishnet.io.geopackage import write_geopackage
        from fishnet.viz.styles import layer_style

        in_place = (
            saved.read_from is not None
            and target.exists()
            and saved.read_from.exists()
            and target.samefile(saved.read_from)
        )
        carried = ("barriers", *NETWORK_LAYERS, "options") if in_place else ()
        write_geopackage(
            target,
            {name: batches() for name, batches in saved.layers.items()},
            saved.crs,
            saved.record,
            layer_style,
            carried,
        )
    else:
        from fishnet.io.run_table import run_table
        from fishnet.io.tables import write_csv, write_workbook

        if suffix == ".csv":
            write_csv(saved.table, target)
        else:
            write_workbook({**saved.sheets, "run": run_table(saved.record).query("section != 'column'")}, target)
    saved.record.announce()
