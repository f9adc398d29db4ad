"""Independent distributions for each barrier's cost and passability, and seeded draws from them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fishnet.model.forest import Bools, Floats, Ints
from fishnet.model.layout import layout_of
from fishnet.model.tree import BarrierTree


@dataclass(frozen=True, eq=False)
class Spread:
    """One quantity at each barrier: fixed at `low`, or in a range, or lognormal, or one of a mix of values."""

    low: Floats
    high: Floats
    peak: Floats  #: of a triangular range; NaN for an even one
    sd: Floats  #: above zero for a lognormal whose mean is `low`
    mixed: Bools
    mix_values: Floats
    mix_weights: Floats

    @property
    def mean(self) -> Floats:
        ranged = np.where(np.isnan(self.peak), (self.low + self.high) / 2, (self.low + self.peak + self.high) / 3)
        return np.where(
            self.mixed, self.mix_values @ self.mix_weights, np.where(self.high > self.low, ranged, self.low)
        )

    @property
    def variance(self) -> Floats:
        width, rise = self.high - self.low, self.peak - self.low
        ranged = np.where(np.isnan(self.peak), width**2 / 12, (width**2 - width * rise + rise**2) / 18)
        mix = self.mix_weights @ (self.mix_values - self.mix_values @ self.mix_weights) ** 2
        return np.where(self.mixed, mix, ranged + self.sd**2)

    def at(self, barriers: Ints) -> Spread:
        return replace(self, **{name: getattr(self, name)[barriers] for name in ("low", "high", "peak", "sd", "mixed")})

    def scaled(self, factor: Floats) -> Spread:
        return replace(
            self, low=self.low * factor, high=self.high * factor, peak=self.peak * factor, sd=self.sd * factor
        )

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """A row per draw."""
        share = rng.random((count, len(self.low)))
        width = self.high - self.low
        values = self.low + share * width
        if (peaked := ~np.isnan(self.peak) & (width > 0)).any():
            u, top = share[:, peaked], ((self.peak - self.low)[peaked] / width[peaked])
            values[:, peaked] = self.low[peaked] + width[peaked] * np.where(
                u < top, np.sqrt(u * top), 1 - np.sqrt((1 - u) * (1 - top))
            )
        if (skewed := self.sd > 0).any():
            sigma = np.sqrt(np.log1p((self.sd[skewed] / self.low[skewed]) ** 2))
            values[:, skewed] = self.low[skewed] * np.exp(
                sigma * rng.standard_normal((count, len(sigma))) - sigma**2 / 2
            )
        if self.mixed.any():
            values[:, self.mixed] = self.mix_values[
                np.searchsorted(np.cumsum(self.mix_weights)[:-1], share[:, self.mixed], side="right")
            ]
        return values


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A tree at its mean values, and how each barrier's values vary."""

    tree: BarrierTree
    cost_factor: Spread  #: multiplies the cost of every option at a barrier; its mean is 1
    passability: Spread
    follows: Floats  #: per species and barrier: its factor on the drawn passability; NaN if it keeps its own

    @property
    def on_rival_arms(self) -> Ints:
        """The barriers of uncertain passability that fish may take or go round, whichever is better.

        The mean of the better of two is not the better of their means. With none, a gain at the means is its mean.
        """
        if (channels := self.tree.channels) is None or channels.ways.is_shared or not self.tree.is_braided:
            return np.empty(0, dtype=np.int64)
        varies = (self.passability.variance > 0) & (self.follows > 0).any(axis=0)
        return np.flatnonzero(varies & layout_of(channels.ways).on_an_arm[: len(self.tree)])

    def draw(self, rng: np.random.Generator) -> BarrierTree:
        return self.with_values(self.cost_factor.draw(rng, 1)[0], self.passability.draw(rng, 1)[0])

    def with_values(self, cost_factor: Floats, passability: Floats) -> BarrierTree:
        tree = self.tree
        return replace(
            tree,
            option_cost=tree.option_cost * cost_factor[tree.option_barrier],
            passability=np.where(np.isnan(self.follows), tree.passability, self.follows * passability),
        )


def stream(seed: int, *purpose: int) -> np.random.Generator:
    """The random numbers for one purpose, the same wherever and in whatever order it is worked on."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=purpose))


def mean_and_error(values: Floats) -> tuple[float, float]:
    """A sample's mean, and the standard error of that mean."""
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def share_error(share: Floats | float, count: int) -> Floats:
    """The standard error of a share, by Agresti and Coull, so that none seen does not read as certain."""
    adjusted = (np.asarray(share) * count + 2) / (count + 4)
    error: Floats = np.sqrt(adjusted * (1 - adjusted) / (count + 4))
    return error
