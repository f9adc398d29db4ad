"""A network: the barrier table, and the streams if it was built from them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fishnet.api.saving import Saved, save
from fishnet.errors import InputError, count, figure
from fishnet.inventory import points
from fishnet.inventory.columns import as_source, in_tree
from fishnet.inventory.links import table_parents
from fishnet.model.connectivity import connectivity_index
from fishnet.model.forest import Floats, Ints
from fishnet.problem import Problem, pose
from fishnet.record import Record
from fishnet.settings import Settings

if TYPE_CHECKING:
    import geopandas
    import networkx
    from matplotlib.axes import Axes

#: Gives a layer in batches, so that none need be whole in memory. `points.with_shapes` reads their `geometry`.
Batches = Callable[[], Iterable[pd.DataFrame]]


def held(table: pd.DataFrame) -> Batches:
    """A layer that is already in memory."""
    return lambda: [table]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Barriers and the habitat between them. Make one with `build_network` or `read_network`."""

    _table: pd.DataFrame
    _record: Record
    _options: pd.DataFrame | None = None
    _crs: Any = None
    _layers: Mapping[str, Batches] = field(default_factory=dict)
    _path: Path | None = None  #: the GeoPackage that it was read from, if it carries all of that file's edits

    @cached_property
    def _placed(self) -> tuple[pd.DataFrame, Any]:
        """The table with a geometry column if the barriers have places, and their CRS."""
        columns = self._record.columns.get("coordinates")
        if "geometry" in self._table or not columns:
            return self._table, self._crs
        source = as_source(self._table, self._record)
        xy = np.column_stack([source.parse(source.require(name, "--x"))[0] for name in columns])
        crs = self._crs or points.implied_crs((columns[0], columns[1]), xy, self._record)
        return self._table.assign(geometry=points.points_at(xy)), crs and points.parse_crs(crs, "--crs")

    @property
    def crs(self) -> Any:
        """The coordinate system of every layer, or None."""
        return self._placed[1]

    @property
    def barriers(self) -> pd.DataFrame:
        """Every input record with its own columns and fishnet's; a GeoDataFrame if they have places."""
        return self._as_geo(self._placed[0])

    @property
    def streams(self) -> geopandas.GeoDataFrame | None:
        """The lines, cut at barriers. None for a traced table."""
        return self._layer("streams")

    @property
    def review(self) -> geopandas.GeoDataFrame | None:
        """Every doubt, by falling habitat at stake, and then every mend that is certain; `doubt` tells which."""
        return self._layer("review")

    @property
    def outlets(self) -> geopandas.GeoDataFrame | None:
        """Each river's mouth, with its length and the habitat below all its barriers."""
        return self._layer("outlets")

    @property
    def assumptions(self) -> list[str]:
        return list(self._record.assumptions.values())

    @property
    def warnings(self) -> list[str]:
        return list(self._record.warnings.values())

    @cached_property
    def connectivity(self) -> dict[str, float] | None:
        """Today's diadromous and potamodromous index, 0 to 100. None without streams or passabilities."""
        table = self._table[in_tree(self._table)]
        if table["passability"].isna().any():
            return None
        parent = table_parents(table)
        return self._connectivity(
            np.flatnonzero(in_tree(self._table)),
            parent,
            table["habitat"].to_numpy(),
            table["passability"].to_numpy(),
        )

    def _connectivity(
        self, rows: Ints, parent: Ints, habitat: Floats, passability: Floats, species: str = ""
    ) -> dict[str, float] | None:
        outlets = self._outlet_table
        if outlets is None:
            return None
        column = next((name for name in outlets if name.lower() == f"habitat_{species}".lower()), "habitat")
        mouth = len(rows) + pd.Index(outlets["outlet_id"]).get_indexer(self._table["outlet_id"].iloc[rows])
        index = connectivity_index(
            np.append(np.where(parent >= 0, parent, mouth), np.full(len(outlets), -1)),
            np.append(habitat, outlets[column].to_numpy(dtype=float)),
            np.append(passability, np.ones(len(outlets))),
        )
        return dict(zip(("diadromous", "potamodromous"), index, strict=True))

    @cached_property
    def _outlet_table(self) -> pd.DataFrame | None:
        outlets = self._plain_layer("outlets")
        return (
            None if outlets is None or "outlet_id" not in self._table else outlets[outlets["kept"].to_numpy(dtype=bool)]
        )

    def _plain_layer(self, name: str) -> pd.DataFrame | None:
        batches = list(self._layers[name]()) if name in self._layers else []
        return pd.concat(batches, ignore_index=True) if batches else None

    def _layer(self, name: str) -> Any:
        layer = self._plain_layer(name)
        return None if layer is None else self._as_geo(layer)

    def _as_geo(self, frame: pd.DataFrame) -> pd.DataFrame:
        if "geometry" not in frame:
            return frame.copy()
        import geopandas

        return geopandas.GeoDataFrame(points.with_shapes(frame).copy(), geometry="geometry", crs=self.crs)

    def _pose(self, settings: Settings, *, priced: bool = True) -> Problem:
        return pose(
            self._table,
            self._options,
            lambda: getattr(self.barriers, "geometry", None),
            self._record,
            settings,
            priced=priced,
        )

    def to_networkx(self) -> networkx.DiGraph:
        """The barrier tree: a node per id, with an edge to the next barrier downstream."""
        import networkx

        table, graph = self._table[in_tree(self._table)], networkx.DiGraph()
        columns = ["habitat", "passability", "cost", "passability_after", "natural"]
        graph.add_nodes_from(zip(table["id"], table[columns].to_dict("records"), strict=True))
        graph.add_edges_from(table[["id", "downstream_id"]].dropna().itertuples(index=False))
        return graph

    def to_dict(self) -> dict[str, Any]:
        """The totals of the build, as `fishnet build --json` prints them."""
        return self._record.totals | {
            "connectivity": self.connectivity,
            "assumptions": self.assumptions,
            "warnings": self.warnings,
        }

    def summary(self) -> str:
        """A few lines on what was snapped and measured."""
        totals, statuses = self._record.totals, self._table["status"].value_counts()
        lines = [f"Barriers: {', '.join(f'{times:,} {status}' for status, times in statuses.items())}."]
        if "stream_length_m" in totals:
            lines.append(
                f"Streams: {figure(totals['stream_length_m'] / 1000)} km in {count(totals['rivers'], 'river')}."
            )
            if dropped := totals.get("dropped_lines"):
                lines.append(
                    f"Lines left out: {', '.join(f'{times:,} {reason}' for reason, times in dropped.items())}."
                )
            lines.append(
                f"Habitat: {self._amount(totals['habitat_above_barriers'])} above barriers, "
                f"{self._amount(totals['habitat_below_barriers'])} below them."
            )
            doubts = totals.get("review_doubts", totals["review"])
            settled = Counter(totals["review"]) - Counter(doubts)
            for title, kinds in (("To review", doubts), ("Recorded, with no need to check", settled)):
                if kinds:
                    lines.append(f"{title}: {', '.join(f'{times:,} {kind}' for kind, times in kinds.items())}.")
        return "\n".join(lines)

    @property
    def _unit(self) -> str:
        """The habitat's unit, or the name of the column that it came from."""
        return self._record.totals.get("habitat_unit", "")

    def _amount(self, habitat: float) -> str:
        return f"{figure(habitat)} {self._unit}".strip()

    def _saved(self, record: Record | None = None) -> Saved:
        table = self._placed[0]
        tables = {"barriers": table} | ({} if self._options is None else {"options": self._options})
        layers = {name: held(frame) for name, frame in tables.items()} | dict(self._layers)
        return Saved(record or self._record, table, tables, layers, self.crs, self._path)

    def to_file(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a GeoPackage; or the barrier table as .csv or .xlsx; or a map as .png, .pdf or .svg."""
        if self._options is not None and Path(path).suffix.lower() == ".csv":
            raise InputError("A CSV cannot hold the repair options too. Write a .gpkg or .xlsx.")
        save(self, path, overwrite)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Map today's access. See `fishnet.plot_plan` for the options."""
        from fishnet.viz.maps import plot_network

        return plot_network(self, ax, **options)

    def __repr__(self) -> str:
        return f"<Network of {count(len(self._table), 'barrier')}>"

    def _repr_html_(self) -> str:
        return as_html(self.summary(), self._table[["id", "downstream_id", "habitat", "passability", "cost", "status"]])


def as_html(text: str, table: pd.DataFrame) -> str:
    """A result as Jupyter shows it: a few lines, then a table."""
    import html

    shown = pd.DataFrame(table).to_html(index=False, max_rows=20, na_rep="", border=0, float_format=figure)
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>{shown}"


def stored_batches(path: Path, layer: str, identity: str | None, size: int = 250_000) -> Iterator[pd.DataFrame]:
    """Read a layer of one of fishnet's GeoPackages, which must still hold the same network."""
    from fishnet.io.layers import gdal_path, read_features
    from fishnet.io.run_table import read_run

    run = read_run(path) if path.exists() else None
    if run is None or run[0].totals.get("network") != identity:
        raise InputError(
            f"{path.name} has been moved or built anew since this network was read from it. Read it again."
        )
    start = 0
    while True:
        source = read_features(gdal_path(path), layer, path.name, window=(start, size))
        if len(source) or not start:
            yield source.frame.reset_index(drop=True).assign(
                **({} if source.geometry is None else {"geometry": source.geometry})
            )
        if len(source) < size:
            return
        start = int(source.key.iloc[-1]) + 1 if source.key is not None else start + size
