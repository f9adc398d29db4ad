"""The whole job on a synthetic watershed."""

from __future__ import annotations

from pathlib import Path

import fishnet
from fishnet.examples import synthetic_watershed
from fishnet.io.safe import check_output, replacing

BUDGET = 3_000_000
_INPUTS = ("streams.geojson", "culverts.csv")
_OUTPUTS = ("plan.gpkg", "plan.xlsx", "map.png", "report.html")


def write_inputs(folder: Path, overwrite: bool) -> tuple[Path, Path]:
    """Write the watershed as a planner would have it. A copy that has been changed is not written over."""
    streams, barriers = synthetic_watershed()
    table = barriers.drop(columns="geometry").assign(
        longitude=barriers.to_crs(4326).geometry.x.round(6),
        latitude=barriers.to_crs(4326).geometry.y.round(6),
    )
    texts = (
        streams.to_json(drop_id=True, separators=(",", ":")),
        table.to_csv(index=False, lineterminator="\n"),
    )
    for name, text in zip(_INPUTS, texts, strict=True):
        if not (folder / name).is_file() or (folder / name).read_bytes() != text.encode():
            with replacing(check_output(folder / name, (), (), overwrite)) as beside:
                beside.write_bytes(text.encode())
    return folder / _INPUTS[0], folder / _INPUTS[1]


def run_demo(folder: Path, overwrite: bool) -> tuple[fishnet.Plan, list[Path]]:
    outputs = [check_output(folder / name, (), (), overwrite) for name in _OUTPUTS]
    inputs = write_inputs(folder, overwrite)
    plan = fishnet.solve(fishnet.build_network(*inputs), BUDGET)
    for path in outputs[:-1]:
        plan.to_file(path, overwrite=overwrite)
    fishnet.report(plan, outputs[-1], title="Fish passage plan for a synthetic watershed", overwrite=overwrite)
    return plan, [*inputs, *outputs]
