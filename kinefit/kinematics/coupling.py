"""Joints that follow others: value = (own value + curve(driver)) * scale."""

from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel
from kinefit.model import Model, in_order_of_following
from kinefit.parts import Joint

# The columns of a tie: the parameter that follows, its two inputs (-1 for none), and its pieces.
FOLLOWER, DRIVER, SCALE, FIRST_PIECE, LAST_PIECE = range(5)


class Ties(NamedTuple):
    """The parameters that follow others, each after its own inputs."""

    table: Array  # (ties, 5)
    pieces: Array  # (pieces, 1 + terms) as `Curve.table` gives them
    sources: Array  # (ties, 2) the parameter that the driver, and the scale, go back to; or -1


def build_ties(model: Model) -> Ties:
    """Lay out a model's couplings. A fit asks for the same ones many times."""
    return _ties(tuple(model.joints) if model.followers else ())


@lru_cache(maxsize=4)
def _ties(joints: tuple[Joint, ...]) -> Ties:
    followers = in_order_of_following(joints)
    first = dict(
        zip([j.name for j in joints], accumulate([0, *(j.size for j in joints)]), strict=False)
    )
    terms = max((len(p) for j in followers if j.curve for p in j.curve.pieces), default=1)
    rows, pieces = [], [np.empty((0, 1 + terms))]
    source: dict[int, int] = {}
    count = 0
    for joint in followers:
        driver = -1 if joint.driver is None else first[joint.driver]
        if joint.curve:
            pieces.append(joint.curve.table(terms))
        start, count = count, count + (len(pieces[-1]) if joint.curve else 0)
        for i, p in enumerate(range(first[joint.name], first[joint.name] + joint.size)):
            scale = first[joint.scales[i]] if joint.scales else -1
            rows.append((p, driver, scale, start, count - 1))
            source[p] = source.get(driver, driver)
    table = np.array(rows, dtype=np.int64).reshape(-1, 5)
    sources = [source.get(p, p) for p in table[:, DRIVER : SCALE + 1].ravel().tolist()]
    return Ties(table, np.vstack(pieces), np.array(sources, dtype=np.int64).reshape(-1, 2))


@inner_kernel
def curve_at(pieces: Array, first: int, last: int, x: float) -> tuple[float, float]:
    """A curve's value and slope, by Horner's rule."""
    while first < last and x >= pieces[first + 1, 0]:
        first += 1
    x -= pieces[first, 0]
    y = slope = 0.0
    for k in range(pieces.shape[1] - 1, 0, -1):
        y, slope = y * x + pieces[first, k], slope * x + y
    return y, slope


@inner_kernel
def follow(ties: Array, pieces: Array, rest: Array, value: Array, slopes: Array) -> None:
    """Set the followers in `value`, and their `slopes` on the sources of driver and scale."""
    for t in range(len(ties)):
        p, driver, scale = ties[t, FOLLOWER], ties[t, DRIVER], ties[t, SCALE]
        y = slope = 0.0
        if driver >= 0:
            y, slope = curve_at(pieces, ties[t, FIRST_PIECE], ties[t, LAST_PIECE], value[driver])
            slope *= slopes[driver, 0]
        y += rest[p]
        factor = 1.0 if scale < 0 else value[scale]
        value[p], slopes[p, 0] = factor * y, factor * slope
        slopes[p, 1] = 0.0 if scale < 0 else y * slopes[scale, 0]


def joint_values(model: Model, coordinates: Array) -> dict[str, Array]:
    """Name -> (frames,) for every parameter: varying, constant, or following another.

    Args:
        coordinates: (frames, coordinates) values of the varying ones.
    """
    parameters, frames = model.parameters, len(coordinates)
    constant = np.broadcast_to(parameters.value[:, None], (len(parameters.value), frames))
    values = dict(zip(parameters.names, constant, strict=True))
    values.update(zip(model.coordinates, coordinates.T, strict=True))

    def of(name: str) -> Array:
        return values[model.joint(name).coordinates[0]]

    for joint in model.followers:
        driven = joint.curve(of(joint.driver)) if joint.curve and joint.driver else 0.0
        for i, name in enumerate(joint.coordinates):
            values[name] = (values[name] + driven) * (of(joint.scales[i]) if joint.scales else 1.0)
    return values
