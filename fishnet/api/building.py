"""Building a network from streams and barrier inventories."""

from __future__ import annotations

import functools
import glob
import hashlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishnet.api.network import Network
from fishnet.api.public import takes
from fishnet.api.reading import completed
from fishnet.errors import Faults, InputError, MissingError, count, some
from fishnet.inventory.columns import in_tree
from fishnet.inventory.gather import Inventory, gather, listed
from fishnet.inventory.needs import Needs
from fishnet.inventory.overlooked import overlooked
from fishnet.model.forest import Floats
from fishnet.options.declaring import Data
from fishnet.options.groups import BuildOptions
from fishnet.record import PLAN, Record
from fishnet.results.network import Batches, NetworkResult, held
from fishnet.streams.assemble import Assembled, assemble
from fishnet.streams.drainage import drain
from fishnet.streams.layer import StreamLayer, read_streams
from fishnet.streams.snap import check_overrides, explain_miss, in_crs
from fishnet.streams.trace import Traced, trace
from fishnet.streams.units import read_pieces, trace_units

_UNIT_SUFFIXES = (".gpkg", ".shp", ".gdb", ".zip", ".geojson", ".fgb", ".parquet")
_NO_LINKS = pd.DataFrame(dict.fromkeys(("unit", "outlet", "into_unit", "entry"), np.empty(0, dtype=np.int64)))


@takes(BuildOptions)
def build_network(streams: Data | Sequence[Data], barriers: Data | Sequence[Data], /, **options: Any) -> Network:
    """Snap barriers onto streams, trace the barrier tree, and measure the habitat between barriers.

    Parameters
    ----------
    streams : Data or sequence of Data
        A layer of lines. A folder, a pattern such as ``"units/*.gdb"`` or a list of files is traced as hydrologic
        units, and joined.
    barriers : Data or sequence of Data
        One or more inventories: points, lines, areas, or a table with coordinates.

    Returns
    -------
    Network
    """
    return build(streams, barriers, BuildOptions.parse(options))


def build(
    streams: Data | Sequence[Data], barriers: Data | Sequence[Data], settings: BuildOptions, needs: Needs = Needs()
) -> Network:
    """Build, and point out the layers that may have been overlooked. `needs` are those of a solve that is to follow."""
    record = Record()
    unused = overlooked(listed(streams)[:1], listed(barriers), settings)
    record.warnings |= {f"overlooked {layer.option}": layer.message for layer in unused}
    try:
        network = _build(streams, barriers, settings, needs, record)
    except MissingError as error:
        message = "\n".join([str(error), *(layer.message for layer in unused)])
        raise MissingError(message, *error.fixes, *(fix for layer in unused for fix in layer.fixes)) from None
    record.announce()
    return Network(network)


def _build(
    streams: Data | Sequence[Data],
    barriers: Data | Sequence[Data],
    settings: BuildOptions,
    needs: Needs,
    record: Record,
) -> NetworkResult:
    units = unit_paths(streams)
    if units is None and settings.scheduler:
        raise InputError(
            "--scheduler spreads hydrologic units over workers, but there is one stream layer. Give a folder of units."
        )
    layer, faults = None, Faults()
    with faults.checking():
        layer = read_streams(listed(streams)[0], settings, settings, record) if units is None else None
    with faults.checking():
        inventory = gather(barriers, settings, record, needs, layer.crs_that_fits if layer else None)
    faults.report()
    _note_unused(settings, layer, inventory, record)
    temporary = None
    if layer is not None:
        drainage = drain(layer, settings, record)
        traced = [
            trace(
                drainage,
                inventory.ours,
                inventory.hints,
                in_crs(inventory.places, layer.crs),
                settings,
                record,
            )
        ]
        links, crs, corners = _NO_LINKS, layer.crs, drainage.lines.xy[drainage.lines.tips.ravel()]
        loaders: list[Callable[[], pd.DataFrame]] = [lambda: traced[0].pieces]
    else:
        folder = settings.work_dir or (temporary := tempfile.mkdtemp(prefix="fishnet-units-"))
        found = trace_units(units or [], inventory, settings, Path(folder).resolve(), record)
        traced, links, crs, corners = found.traced, found.links, found.crs, found.corners
        loaders = [functools.partial(read_pieces, file) for file in found.piece_files]
    whole = assemble(inventory, traced, links, settings, record)
    table = whole.barriers
    _check_snaps(inventory, table, crs, corners, settings, record)
    repair_options = completed(table, None, settings, record)
    record.assumptions["snapping"] = (
        f"Points snap to a line within {settings.snap_m:g} m; "
        f"those within {settings.duplicate_m:g} m on one stream are one barrier; "
        f"loose line ends join within {settings.join_m:g} m."
    )
    if (blank := table["passability"].isna().to_numpy() & in_tree(table)).any():
        record.warnings[PLAN + "no passability"] = (
            f"{count(blank.sum(), 'barrier has', 'barriers have')} no passability "
            f"({some(table['id'][blank])}), which solving will need."
        )
    record.totals["network"] = hashlib.sha256(
        repr((table["id"].tolist(), table["downstream_id"].tolist(), record.totals)).encode()
    ).hexdigest()[:12]
    layers = _line_layers(whole, traced, loaders) | {name: held(frame) for name, frame in whole.layers.items()}
    if temporary:
        weakref.finalize(layers["streams"], shutil.rmtree, temporary, ignore_errors=True)
    return NetworkResult(table, record, repair_options, crs, layers)


def _note_unused(settings: BuildOptions, layer: StreamLayer | None, inventory: Inventory, record: Record) -> None:
    """`layer` is None for hydrologic units."""
    if settings.work_dir and layer:
        record.unused("--work-dir", "there is one stream layer, and no units to keep")
    if settings.barrier_stream_name and layer and layer.names is None:
        record.unused("--barrier-stream-name", "the streams have no names; --stream-name gives their column")
    if settings.stream_name and (inventory.hints["stream_name"] == "").all():
        record.unused("--stream-name", "the barriers name no streams; --barrier-stream-name gives their column")


def unit_paths(streams: Any) -> list[Path] | None:
    """The files of several hydrologic units, or None for a single layer."""
    if isinstance(streams, list | tuple):
        if len(streams) > 1 and not all(isinstance(path, str | os.PathLike) for path in streams):
            raise InputError(
                "Several hydrologic units must be given as files. Save each one, or concatenate the tables."
            )
        return sorted(Path(path).resolve() for path in streams) if len(streams) != 1 else None
    if not isinstance(streams, str | os.PathLike):
        return None
    path = Path(streams).expanduser()
    if path.is_dir() and path.suffix.lower() != ".gdb":
        found = [
            unit for unit in path.iterdir() if unit.suffix.lower() in _UNIT_SUFFIXES and not unit.name.startswith(".")
        ]
    elif not path.exists() and any(mark in str(path) for mark in "*?"):
        found = [Path(name) for name in glob.glob(str(path))]  # noqa: PTH207 (the pattern may be absolute)
    else:
        return None
    if not found:
        raise InputError(
            f"There are no stream files in {streams}. Give a layer of lines, or a folder with one file per unit."
        )
    return sorted(unit.resolve() for unit in found)


def _check_snaps(
    inventory: Inventory, table: pd.DataFrame, crs: Any, corners: Floats, settings: BuildOptions, record: Record
) -> None:
    """Refuse a build in which no point met a line. Of several inventories, warn of one that missed entirely."""
    check_overrides(table.iloc[: len(inventory.hints)], inventory.hints)
    start = 0
    for name, geometry, own_crs in inventory.places:
        rows = table.iloc[start : start + len(geometry)]
        start += len(geometry)
        if (
            rows["status"].isin(("too_far", "no_geometry")).any()
            and not rows["status"].isin(("snapped", "duplicate", "dropped")).any()
        ):
            message, is_a_slip = explain_miss(
                name, geometry, own_crs, crs, corners, rows["snap_m"].min(), settings.snap_m
            )
            if not (table["status"] == "snapped").any() or is_a_slip:
                raise InputError(message)
            record.warnings[f"missed {name}"] = message


def _line_layers(
    whole: Assembled, traced: list[Traced], loaders: list[Callable[[], pd.DataFrame]]
) -> dict[str, Batches]:
    def streams() -> Iterator[pd.DataFrame]:
        for unit, load in enumerate(loaders):
            yield whole.finish(unit, load())[0]

    def dropped() -> Iterator[pd.DataFrame]:
        parts = [unit.dropped for unit in traced]
        if not whole.rivers.table["kept"].all():
            parts += [whole.finish(unit, load())[1] for unit, load in enumerate(loaders)]
        if parts := [part for part in parts if len(part)]:
            lines = pd.concat(parts, ignore_index=True)
            first = ["line_id", "reason", "length_m"]
            yield lines[first + [name for name in lines if name not in first]]

    return {"streams": streams, "dropped_lines": dropped}
