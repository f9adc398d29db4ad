"""Building networks, against reading and writing the same layers with geopandas."""

import functools
import tempfile
from pathlib import Path

import geopandas
import pandas as pd

import fishnet
from benchmarks.measure import apart, table, timed

TILE_LINES = 20_000


@functools.cache
def _tile():
    """A synthetic watershed of exactly 20,000 lines, shrunk so that a hundred fit in one UTM zone."""
    streams, barriers = fishnet.examples.synthetic_watershed(TILE_LINES // 10, lines=TILE_LINES * 11 // 10)
    streams = streams.nlargest(TILE_LINES, "width_m", keep="first").sort_index()
    return [layer.set_geometry(layer.scale(0.25, 0.25, origin=(350_000, 5_100_000))) for layer in (streams, barriers)]


def _tiles(numbers, layer):
    return pd.concat(
        layer.set_geometry(layer.translate(k % 10 * 32_000, k // 10 * 32_000)).assign(
            id=f"{k}-" + layer["id"].astype(str)
        )
        for k in numbers
    )


def _build(streams, barriers, output, work_dir=None):
    build = fishnet.build_network  # loads the libraries, as the peer's import of geopandas does
    return timed(lambda: build(streams, barriers, work_dir=work_dir).to_file(output))[0]


def _copy(streams, barriers, output):
    return timed(lambda: [geopandas.read_file(path).to_file(output, layer=path.stem) for path in (streams, barriers)])[
        0
    ]


def build():
    def rows():
        for tiles, crs in ((10, 32610), (10, 4326), (100, 32610)):
            with tempfile.TemporaryDirectory() as name:
                files = [Path(name) / f"{layer}.gpkg" for layer in ("streams", "barriers")]
                for layer, path in zip(_tile(), files, strict=True):
                    _tiles(range(tiles), layer).to_crs(crs).to_file(path, use_arrow=True)
                # The two take turns, and the best of each counts, since a run's time varies by a fifth.
                turns = [
                    (
                        apart(_copy, *files, Path(name) / f"copy{k}.gpkg"),
                        apart(_build, *files, Path(name) / f"net{k}.gpkg"),
                    )
                    for k in range(3 if tiles <= 10 else 1)
                ]
                (peer, peer_mb), (ours, our_mb) = map(min, zip(*turns, strict=True))
            lines = tiles * len(_tile()[0])
            yield (
                lines,
                tiles * len(_tile()[1]),
                f"EPSG:{crs}",
                ours,
                our_mb,
                1e6 * ours / lines,
                peer,
                peer_mb,
                ours / peer,
                ours <= 2.5 * peer,
            )

    header = ("Lines", "Barriers", "CRS", "Build, s", "MB", "µs a line", "geopandas, s", "MB", "Ratio", "At most 2.5")
    table("Building, from GeoPackages to a GeoPackage", header, rows())


def units():
    def rows():
        with tempfile.TemporaryDirectory() as name:
            folder, (streams, barriers) = Path(name), _tile()
            (folder / "units").mkdir()
            for before, tiles in ((0, 4), (4, 16), (16, 48)):
                for k in range(before, tiles):
                    _tiles([k], streams).to_file(folder / f"units/{k}.gpkg", use_arrow=True)
                _tiles(range(tiles), barriers).to_file(folder / f"b{tiles}.gpkg", use_arrow=True)
                seconds, memory = apart(
                    _build,
                    folder / "units",
                    folder / f"b{tiles}.gpkg",
                    folder / f"n{tiles}.gpkg",
                    folder / f"work{tiles}",
                )
                yield tiles, tiles * len(streams), tiles * len(barriers), seconds, memory

    table("Building by units", ("Units", "Lines", "Barriers", "Seconds", "MB"), rows())
