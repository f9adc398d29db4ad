"""Habitat on the pieces of stream by a model, as length or as area, with any lakes and wetlands."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishnet.errors import Faults
from fishnet.inventory.waters import Waters
from fishnet.io.readers import presets
from fishnet.model.forest import Bools, Floats, Ints, at_parent, upstream_sum
from fishnet.options.groups import HECTARES_IN, BuildOptions
from fishnet.presets.habitat_models import LAKE, STREAM, WETLAND, HabitatModel
from fishnet.record import Record
from fishnet.streams.flow.drainage import Drainage
from fishnet.streams.geometry.graph import spread, totals
from fishnet.streams.habitat.line_inputs import LineInputs
from fishnet.streams.habitat.stated import PerMetre
from fishnet.streams.habitat.still_waters import M2_IN_A_HECTARE, StillWaters
from fishnet.streams.habitat.suitability import River, suitabilities
from fishnet.streams.modelled.terrain import Terrain
from fishnet.streams.tracing.cutting import Pieces

#: The inputs that fishnet works out where no column gives them.
_WORKED_OUT = ("gradient", "width", "lake_ha")
#: A longer line is cut into equal parts, since one gradient would hide its steep and its flat stretches.
_LONGEST_M = 500.0
#: No piece that is shorter is cut off.
_SLIVER_M = 0.05


class Estimate:
    """First `breaks` says where else to cut the lines; then `measured` gives the pieces their habitat."""

    def __init__(
        self, drainage: Drainage, terrain: Terrain, waters: Waters | None, settings: BuildOptions, record: Record
    ) -> None:
        self._drainage, self._terrain, self._settings, self._record = drainage, terrain, settings, record
        self._model = settings.model
        self._waters = StillWaters(waters, drainage.lines) if waters else None
        #: More columns for the streams.
        self.columns: dict[str, Any] = {}
        #: At the foot of each piece.
        self.foot_width_m: Floats | None = None

    def breaks(self, sites: pd.DataFrame) -> pd.DataFrame:
        lines = self._drainage.lines
        parts = (
            np.ceil(lines.length_m / _LONGEST_M).astype(np.int64).clip(min=1)
            if self._model
            else np.ones(len(lines), int)
        )
        number, line = spread(np.ones_like(parts), parts)
        places = [
            (line, lines.span[line] * number / parts[line]),
            *([self._waters.shores(lines)] if self._waters else []),
        ]
        found = pd.concat(pd.DataFrame({"line": line, "measure": measure}) for line, measure in places)
        found = found[found["measure"].between(_SLIVER_M, lines.span[found["line"]] - _SLIVER_M)]
        both = pd.concat([sites[["line", "measure"]].assign(is_break=False), found.assign(is_break=True)])
        both = both.sort_values(["line", "measure"], ignore_index=True)
        is_close = (both["line"].diff() == 0) & (both["measure"].diff() < _SLIVER_M)
        is_before_a_site = (is_close & ~both["is_break"]).shift(-1, fill_value=False)
        return both[both["is_break"] & ~is_close & ~is_before_a_site][["line", "measure"]].astype({"line": np.int64})

    def measured(self, pieces: Pieces, per_metre: PerMetre, inflow_m: Floats, blocks: dict[str, Bools]) -> Pieces:
        """`inflow_m` is what other units bring to each line. `blocks` marks the barriers that stop each species."""
        settings, model, length_m, rows = self._settings, self._model, pieces.lines.length_m, pieces.lines.row
        inputs = LineInputs(
            self._drainage.layer, rows, model.inputs if model else {}, settings.model_inputs or {}, self._record
        )
        values: dict[str, Floats] = {}
        if settings.needs_widths:
            upstream_m = upstream_sum(pieces.down, length_m) + inflow_m[pieces.origin]
            values["width"], is_modelled = inputs.widths(upstream_m - length_m / 2, length_m)
            self.foot_width_m = inputs.widths(upstream_m)[0]
            self.columns |= {
                "channel_width_m": values["width"].round(2),
                "width_modelled": is_modelled.astype(np.int32),
            }
        water, areas, values["lake_ha"] = self._still_waters(pieces)
        habitat = dict(pieces.habitat)
        if settings.measures_area:
            hectares = HECTARES_IN[str(settings.habitat_unit).lower()] if settings.habitat else 1.0
            flowing = habitat["habitat"] * (1.0 if settings.habitat else values["width"] / M2_IN_A_HECTARE)
            still = sum(areas.values(), np.zeros(len(rows))) / hectares * per_metre.weight[rows]
            habitat["habitat"] = np.where(self._is_in_a_polygon, 0.0, flowing) + still
            habitat |= {name: habitat["habitat"] * kept[rows] for name, kept in per_metre.filters.items()}
            self._record.totals["habitat_unit"] = settings.habitat_unit if settings.habitat else "ha"
        if model:
            values |= {name: self._input(name, pieces, inputs, model) for name in model.asked if name not in values}
            river = River(pieces.down, length_m, water, values)
            own = {name: stated for name, stated in habitat.items() if name != "habitat"}
            habitat = self._by_model(model, habitat["habitat"], river, pieces.barrier, blocks) | own
        return replace(pieces, habitat=habitat | areas)

    def _still_waters(self, pieces: Pieces) -> tuple[np.ndarray, dict[str, Floats], Floats]:
        """Each piece's kind of water, its share of the area of each kind, and the whole area of its lake."""
        layer, count = self._drainage.layer, len(pieces.down)
        kinds = [presets.matching(layer.source, filters)[pieces.lines.row] for filters in layer.preset.water.values()]
        water = np.select(kinds, list(layer.preset.water), STREAM) if kinds else np.full(count, STREAM)
        self._is_in_a_polygon: Bools = np.zeros(count, dtype=bool)
        if (waters := self._waters) is None:
            return water, {}, np.zeros(count)
        held = waters.holding(pieces)
        shares = waters.shares(pieces, held, self._record)
        piece, own, area_ha = (shares[name].to_numpy() for name in ("piece", "water", "area_ha"))
        areas = {
            f"{kind}_ha": totals(piece, area_ha * (waters.kind[own] == kind), count)
            for kind in (LAKE, WETLAND)
            if getattr(self._settings, f"{kind}s") is not None
        }
        self._is_in_a_polygon = held >= 0
        lake_ha = at_parent(held, np.append(waters.area_ha * (waters.kind == LAKE), 0.0), 0.0)
        return np.where(held >= 0, np.append(waters.kind, "")[held], water), areas, lake_ha

    def _input(self, name: str, pieces: Pieces, inputs: LineInputs, model: HabitatModel) -> Floats:
        values = inputs.given(name) if name == "gradient" else inputs.needed(name, model.title)
        if values is None:
            if model.inputs.get(name):
                self._record.note(
                    "gradient_not_calibrated", model=model.title, columns=list(model.inputs[name].columns)
                )
            reached = np.cumsum(pieces.lines.span)
            foot = reached - (reached - pieces.lines.span)[pieces.first[pieces.origin]]
            values = self._terrain.gradients(pieces.origin, foot - pieces.lines.span, foot)
        if name == "gradient":
            self.columns["line_gradient"] = values.round(4)
        if (lacking := np.isnan(values) & (pieces.lines.length_m > 0)).any():
            lines = np.unique(self._drainage.line_ids(pieces.origin[lacking]))
            self._record.note(
                "model_input_blank", name=name, km=pieces.lines.length_m[lacking].sum() / 1000, lines=lines
            )
        return values

    def _by_model(
        self, model: HabitatModel, amount: Floats, river: River, barrier: Ints, blocks: dict[str, Bools]
    ) -> dict[str, Floats]:
        """A line that suits several life stages counts once for its species, and once for all species."""
        found = {"habitat": np.zeros(len(amount))}
        self.columns["water"] = river.water
        for name, species in model.species.items():
            stages = suitabilities(
                species, river._replace(down=np.where(at_parent(barrier, blocks[name], False), -1, river.down))
            )
            found[f"habitat_{name}"] = amount * np.max(list(stages.values()), axis=0)
            found["habitat"] = np.maximum(found["habitat"], found[f"habitat_{name}"])
            for stage, suits in stages.items():
                found[f"habitat_{name}_{stage}"] = amount * suits
                self.columns[f"{stage}_{name}"] = suits if species.stages[stage].is_graded else suits.astype(np.int32)
        return found


def check_model_inputs(drainage: Drainage, terrain: Terrain, settings: BuildOptions) -> None:
    """Tell in one error all that a habitat model lacks."""
    if (model := settings.model) is None:
        return
    faults, named = Faults(), settings.model_inputs or {}
    inputs = LineInputs(drainage.layer, drainage.lines.row, model.inputs, named, Record())
    for name in (own for own in model.asked if own not in _WORKED_OUT):
        with faults.checking():
            inputs.needed(name, model.title)
    with faults.checking():
        if "gradient" in model.asked and inputs.given("gradient") is None:
            _ = terrain.profile
    faults.report()
