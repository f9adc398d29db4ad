"""The point nearest the origin in the convex hull of some points, kept up as points are added (Wolfe 1976)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fishnet.model.forest import Floats
from fishnet.solvers.compiled import helper, inner

#: A new point this close to the others' affine hull, relative to its size, adds nothing but rounding.
_INDEPENDENT = 1e-15


class Corral(NamedTuple):
    """The first `size` points, and their shares in `nearest`. `size` is passed about beside it."""

    points: Floats
    shares: Floats
    factor: Floats  #: the lower Cholesky factor of 1 + the points' dot products
    nearest: Floats
    affine: Floats  #: scratch, a value per point
    residual: Floats


@helper
def new_corral(room: int, dimensions: int) -> Corral:
    points, factor = np.empty((room, dimensions)), np.empty((room, room))
    return Corral(points, np.empty(room), factor, np.empty(dimensions), np.empty(room), np.empty(room))


@inner
def _dot(one: Floats, other: Floats, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += one[i] * other[i]
    return total


@inner
def _mix(corral: Corral, shares: Floats, size: int) -> None:
    for i in range(len(corral.nearest)):
        corral.nearest[i] = 0.0
    for point in range(size):
        for i in range(len(corral.nearest)):
            corral.nearest[i] += shares[point] * corral.points[point, i]


@inner
def _solve(factor: Floats, values: Floats, size: int) -> None:
    for i in range(size):
        values[i] = (values[i] - _dot(factor[i], values, i)) / factor[i, i]
    for i in range(size - 1, -1, -1):
        values[i] /= factor[i, i]
        for j in range(i):
            values[j] -= factor[i, j] * values[i]


@inner
def _affine_minimum(corral: Corral, size: int) -> None:
    """The shares, of any sign, of the point of the affine hull that is nearest the origin."""
    affine, residual = corral.affine, corral.residual
    total = 0.0
    for i in range(size):
        affine[i] = 1.0
    _solve(corral.factor, affine, size)
    for i in range(size):
        total += affine[i]

    # One step of refinement wins back the digits that squaring the points loses.
    _mix(corral, affine, size)
    for i in range(size):
        residual[i] = 1.0 - total - _dot(corral.points[i], corral.nearest, len(corral.nearest))
    _solve(corral.factor, residual, size)
    for i in range(size):
        affine[i] += residual[i]
        total += residual[i]
    for i in range(size):
        affine[i] /= total


@inner
def _drop(corral: Corral, point: int, size: int) -> None:
    """Take out a point, and rotate the factor back to a triangle."""
    factor = corral.factor
    for row in range(point, size - 1):
        corral.shares[row] = corral.shares[row + 1]
        for i in range(len(corral.nearest)):
            corral.points[row, i] = corral.points[row + 1, i]
        for i in range(row + 2):
            factor[row, i] = factor[row + 1, i]
    for column in range(point, size - 1):
        length = np.hypot(factor[column, column], factor[column, column + 1])
        cosine, sine = factor[column, column] / length, factor[column, column + 1] / length
        for row in range(column, size - 1):
            left, right = factor[row, column], factor[row, column + 1]
            factor[row, column], factor[row, column + 1] = cosine * left + sine * right, cosine * right - sine * left


@inner
def take_in(corral: Corral, size: int) -> int:
    """Add the point that has been put in row `size`. Gives the new size, or 0 if rounding leaves no way nearer.

    The shares are never negative and always sum to 1, so `nearest` is in the hull however rough the algebra is.
    """
    factor, new, dimensions = corral.factor, corral.points[size], len(corral.nearest)
    for i in range(size):
        product = 1.0 + _dot(corral.points[i], new, dimensions)
        factor[size, i] = (product - _dot(factor[i], factor[size], i)) / factor[i, i]
    own = 1.0 + _dot(new, new, dimensions)
    left = own - _dot(factor[size], factor[size], size)
    if not left > _INDEPENDENT * own:
        return 0
    factor[size, size], corral.shares[size] = np.sqrt(left), 0.0 if size else 1.0
    size += 1

    while size > 1:  # walk towards the affine minimum, dropping each point whose share runs out on the way
        _affine_minimum(corral, size)
        reach, last = 1.0, -1
        for i in range(size):
            if corral.affine[i] < 0 and corral.shares[i] < reach * (corral.shares[i] - corral.affine[i]):
                reach, last = corral.shares[i] / (corral.shares[i] - corral.affine[i]), i
        for i in range(size):
            corral.shares[i] = max(corral.shares[i] + reach * (corral.affine[i] - corral.shares[i]), 0.0)
        if last < 0:
            break
        _drop(corral, last, size)
        size -= 1

    total = 0.0
    for i in range(size):
        total += corral.shares[i]
    for i in range(size):
        corral.shares[i] /= total
    _mix(corral, corral.shares, size)
    return size if total > 0 else 0
