"""What a habitat model or a cost scheme asks of each piece of stream, such as its width."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from fishnet.amounts import read_amount
from fishnet.errors import refusal
from fishnet.messages.notes import FILL_IN, Fix
from fishnet.model.forest import Bools, Floats, Ints
from fishnet.presets.habitat_models import Input
from fishnet.record import Record
from fishnet.streams.cleaning.layer import StreamLayer

_FOOT_M = 0.3048
#: Those that any model may ask for without declaring them.
INPUTS = {
    "gradient": Input("rise over run"),
    "width": Input(
        "the channel's width, in metres",
        {
            "channel_width": 1,
            "channel_width_m": 1,
            "width_m": 1,
            "width_ft": _FOOT_M,
            "bankfull_width_m": 1,
            "SACW": 1,
            "width": 1,
        },
    ),
    "drainage_area": Input(
        "in square kilometres",
        {"drainage_area_km2": 1, "upstream_area_ha": 0.01, "TotDASqKM": 1, "UPLAND_SKM": 1, "AREA__KM2_": 1},
    ),
    "rain": Input(
        "mean annual precipitation upstream, in millimetres", {"rain_mm": 1, "map_upstream": 1, "MNANPRC_MM": 1}
    ),
}
_WITH_A_FACTOR = re.compile(r"(.+?) *\* *([\d.]+)")


def width_by_area(area_km2: Floats, rain_mm: Floats) -> Floats:
    """Thorley and Irvine (2021), for British Columbia.

    >>> width_by_area(np.array([100.0]), np.array([999.0])).round(1).tolist()
    [11.2]
    """
    return np.asarray(np.exp(0.30713) * (area_km2 * 100 * (rain_mm + 1) / 100_000) ** 0.4577882)


def width_by_length(upstream_m: Floats) -> Floats:
    """Fitted on the Bulkley, whose streams are mapped at 1:20,000. A coarser map has less stream above each place."""
    return np.asarray(0.75 * (upstream_m / 1000) ** 0.465)


class LineInputs:
    """`rows` are each piece's row in the layer. `named` gives the user's own column, or a number, for some inputs."""

    def __init__(
        self, layer: StreamLayer, rows: Ints, declared: Mapping[str, Input], named: Mapping[str, str], record: Record
    ) -> None:
        self._layer, self._rows, self._named, self._record = layer, rows, named, record
        self._declared = {**INPUTS, **declared}
        #: By input, the column or the number that gave it.
        self.read_from: dict[str, str] = {}

    def given(self, name: str) -> Floats | None:
        """None if nothing gives it."""
        source, stated = self._layer.source, self._named.get(name)
        if stated is not None and not source.find_if_clear(stated) and (number := read_amount(stated)) is not None:
            self.read_from[name] = stated
            return np.full(len(self._rows), number)
        if stated is not None:
            parts = _WITH_A_FACTOR.fullmatch(stated)
            factor = parts and read_amount(parts[2])
            column: str | None = source.require(parts[1] if parts and factor else stated, "model_inputs")
        else:
            usual = self._declared[name].columns if name in self._declared else {name: 1.0}
            column, factor = next(
                ((found, own) for key, own in usual.items() if (found := source.find(key))), (None, 1)
            )
        if column is None:
            return None
        self.read_from[name] = column
        return np.asarray(source.numbers(column, self._layer.ids, low=-np.inf)[self._rows] * (factor or 1))

    def needed(self, name: str, model: str) -> Floats:
        if (values := self.given(name)) is None:
            known = self._declared.get(name, Input(columns={name: 1}))
            raise refusal(
                "model_lacks_input",
                Fix("model_inputs", {**self._named, name: FILL_IN}, {**self._named, name: "1"}),
                model=model,
                name=name,
                meaning=known.meaning,
                columns=list(known.columns),
                file=self._layer.source.name,
            )
        return values

    def widths(self, upstream_m: Floats, length_m: Floats | None = None) -> tuple[Floats, Bools]:
        """Each piece's, and whether that is modelled. With the pieces' lengths, it is noted where they came from."""
        blank = np.full(len(self._rows), np.nan)
        stated, area, rain = (
            blank if (own := self.given(name)) is None else own for name in ("width", "drainage_area", "rain")
        )
        is_stated = stated > 0
        is_by_area = ~is_stated & (area > 0) & (rain > 0)
        by_area = width_by_area(np.where(is_by_area, area, 0.0), np.where(is_by_area, rain, 0.0))
        if length_m is not None:
            self._record.note(
                "widths",
                column=self.read_from.get("width"),
                stated_km=length_m[is_stated].sum() / 1000,
                by_area_km=length_m[is_by_area].sum() / 1000,
                by_length_km=length_m[~is_stated & ~is_by_area].sum() / 1000,
            )
            self._record.totals |= {"has_modelled_widths": True} if length_m[~is_stated].any() else {}
            if "drainage_area" in self.read_from and "rain" not in self.read_from and not is_stated.all():
                self._record.note("area_without_rain", column=self.read_from["drainage_area"])
        return np.select([is_stated, is_by_area], [stated, by_area], width_by_length(upstream_m)), ~is_stated
