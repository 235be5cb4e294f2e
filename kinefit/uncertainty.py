"""The structure of an estimate's error: where it comes from, and how long it lasts.

A standard error's square is the sum of its sources' variances and a rest, which is new in each
frame. Draws are made from the same parts, so their spread is the standard error.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown

if TYPE_CHECKING:
    from kinefit.estimate import Estimate

Group = Literal["angles", "joints"]
Part = Literal["zero", "skin", "noise"]
GROUPS: tuple[Group, ...] = ("angles", "joints")
PARTS: tuple[Part, ...] = ("zero", "skin", "noise")
Z95 = 1.959964  # standard errors in half of a 95% interval
SLOW = 0.1  # s, the memory of an error of which no more is known: about a swing of a limb


@dataclass(frozen=True, eq=False, repr=False)
class ErrorSource:
    """One cause of error in an estimate's angles and joint centres.

    Attributes:
        name: the cause. It is the same in every trial of a subject.
        part: where it counts in a band's budget: "zero" (constants, zeros and mounts), "skin" or
            "noise".
        angles: coordinate -> the standard error that it causes, a number or (times,).
        joints: joint centre -> the same, a number or (times, 3).
        times: at which those are given, with straight lines between. None is every frame.
        memory: the seconds over which its correlation falls to 1/e; it is then independent between
            trials. None is an error that all trials of the subject share.
        loadings: how a shared error changes through the trial and ties the series together, as
            (times, series, factors): the error is this times a standard normal vector, scaled to
            the standard errors above. The series are the angles, then each centre's x, y and z.
            Without it, each series has one number of its own, times its standard error. It may
            be a function that gives the basis and the loadings, once they are needed.
        basis: (times, rank), which compresses `loadings` to (rank, series, factors).
    """

    name: str
    part: Part
    _: KW_ONLY
    angles: Mapping[str, Array | float] = field(default_factory=dict)
    joints: Mapping[str, Array | float] = field(default_factory=dict)
    times: Array | None = None
    memory: float | None = None
    loadings: Array | Callable[[], tuple[Array, Array]] | None = None
    basis: Array | None = None

    def __post_init__(self) -> None:
        if self.part not in PARTS:
            raise unknown("part of an error", self.part, PARTS)
        if self.memory is not None and not (self.memory > 0 and self.loadings is None):
            raise InputError(f"error {self.name!r}: a memory is above zero, and has no loadings")

    @classmethod
    def from_loadings(
        cls, name: str, part: Part, estimate: Estimate, times: Array, loadings: Array
    ) -> ErrorSource:
        """A shared error of all the estimate's angles and centres, whose size the loadings give.

        Args:
            name: as for the constructor.
            part: the same.
            estimate: whose `angles`, and then `joints`, are the series.
            times: the same.
            loadings: (times, series, factors).
        """
        angles, joints = by_name(np.linalg.norm(loadings, axis=2), estimate.angles, estimate.joints)
        loadings = loadings.astype(np.float32)
        return cls(name, part, angles=angles, joints=joints, times=times, loadings=loadings)

    def evaluated(self) -> ErrorSource:
        """The same source, with its loadings as arrays if a function stood for them."""
        if not callable(self.loadings):
            return self
        basis, loadings = self.loadings()
        return replace(self, basis=basis, loadings=loadings)

    def std(self, group: Group, name: str, times: Array) -> Array:
        """(frames, 1) for an angle, or (frames, 3) for a centre, at the estimate's times."""
        given = np.asarray(getattr(self, group).get(name, 0.0))
        given = given.reshape(len(given), -1) if given.ndim else given
        if given.ndim and self.times is not None:
            given = np.stack([np.interp(times, self.times, own) for own in given.T], axis=1)
        return np.broadcast_to(given, (len(times), 1 if group == "angles" else 3))

    def __repr__(self) -> str:
        return f"ErrorSource({self.name!r}, {self.part!r}, memory={self.memory})"


def by_name(
    table: Array, angles: Iterable[str], joints: Iterable[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Split (rows, series) into the angles' columns and each centre's three."""
    first = dict(zip(angles, table.T, strict=False))
    starts = range(len(first), table.shape[1], 3)
    return first, {name: table[:, i : i + 3] for name, i in zip(joints, starts, strict=True)}


def add_variances(estimate: Estimate, sources: Sequence[ErrorSource]) -> None:
    """Widen the estimate's standard errors, in place."""
    for group in GROUPS:
        for name, std in getattr(estimate, f"{group}_std").items():
            if any(name in getattr(source, group) for source in sources):
                more = _variance(sources, group, name, estimate.times)
                std[:] = np.sqrt(std**2 + more.reshape(std.shape))


def budget(estimate: Estimate) -> dict[str, dict[str, float]]:
    """Coordinate -> part -> the median standard error that it causes."""
    found = {}
    for name, std in estimate.angles_std.items():
        own = [source for source in estimate.errors if name in source.angles]
        if own and (known := np.isfinite(std)).any():
            parts = {
                part: _variance([s for s in own if s.part == part], "angles", name, estimate.times)
                for part in ("zero", "skin")
            }
            parts["noise"] = np.maximum(std[:, None] ** 2 - sum(parts.values()), 0.0)
            found[name] = {part: float(np.median(v[known])) ** 0.5 for part, v in parts.items()}
    return found


def draw(
    estimate: Estimate, group: Group, count: int, seed: int, names: Iterable[str] | None
) -> dict[str, Array]:
    """Name -> (count, *its shape) plausible values of the angles or the centres."""
    values, errors = getattr(estimate, group), getattr(estimate, f"{group}_std")
    if not errors:
        raise InputError(f"{estimate.method} gave no standard errors of {group} to draw from")
    if not all(isinstance(x, int | np.integer) for x in (count, seed)) or count < 1 or seed < 0:
        raise InputError(f"count must be 1 or more and seed 0 or more, not {count} and {seed}")
    subject = _digest(np.array([*estimate.constants.values()], dtype=np.float32))
    trial = _digest(*(estimate.angles or estimate.joints).values())
    found = {}
    for name in errors if names is None else [names] if isinstance(names, str) else names:
        if name not in errors:
            raise unknown(f"one of the {group} with a standard error", name, errors)
        std = errors[name].reshape(len(estimate.times), -1)
        total, variance = np.zeros((count, *std.shape)), np.zeros(std.shape)
        for source in _sources(estimate, group, name, std):
            keys = [seed, subject if source.memory is None else trial, _digest(source.name)]
            own = source.std(group, name, estimate.times)
            total += own * _unit_draws(source, group, name, estimate.times, count, keys)
            variance += own**2
        total *= std / np.sqrt(np.maximum(variance, 1e-300))  # one, unless `std` was lowered
        found[name] = values[name] + total.reshape(count, *values[name].shape)
    return found


def _variance(sources: Sequence[ErrorSource], group: Group, name: str, times: Array) -> Array:
    total = np.zeros((len(times), 1 if group == "angles" else 3))
    for source in (source for source in sources if name in getattr(source, group)):
        total += source.std(group, name, times) ** 2
    return total


def _sources(estimate: Estimate, group: Group, name: str, std: Array) -> Iterator[ErrorSource]:
    """One series' stated sources, and the rest of its standard error."""
    stated = [source for source in estimate.errors if name in getattr(source, group)]
    yield from stated
    rest = np.nan_to_num(std**2 - _variance(stated, group, name, estimate.times)).clip(min=0.0)
    if stated:  # what rises well above the usual noise is a gap's error, which is smooth
        white = np.minimum(rest, 2 * np.median(rest, axis=0))
        parts = {np.diff(estimate.times).min(initial=SLOW) / 10: white, SLOW: rest - white}
    else:  # an offset is the worst case for a difference, and a slow error for a range
        parts = {math.inf: rest / 2, SLOW: rest / 2}
    for i, (memory, variance) in enumerate(parts.items()):
        sizes = {name: np.sqrt(variance)}
        yield ErrorSource(f"rest {i}", "noise", angles=sizes, joints=sizes, memory=memory)


def _unit_draws(
    source: ErrorSource, group: Group, name: str, times: Array, count: int, keys: list[int]
) -> Array:
    """(count, frames or 1, axes) of unit variance. Draw k does not depend on `count`."""
    axes = 1 if group == "angles" else 3
    source = source.evaluated()
    if isinstance(source.loadings, np.ndarray):
        factors = np.random.default_rng(keys).standard_normal((count, source.loadings.shape[2]))
        first = [*getattr(source, group)].index(name) * axes + len(source.angles) * (axes == 3)
        columns = [_loaded(source, first + axis, factors, times) for axis in range(axes)]
        return np.stack(columns, axis=2)
    generator = np.random.default_rng([*keys, _digest(group, name)])
    if source.memory is None or source.memory == math.inf:
        return generator.standard_normal((count, 1, axes))
    if source.memory < np.diff(times).min(initial=math.inf) / 2:
        return generator.standard_normal((count, len(times), axes))
    # White noise on a grid, under Gaussian bumps, has the correlation exp(-(lag / memory)^2).
    place = 2 * (times - times[0]) / source.memory + 3
    near = place.astype(int) + np.arange(-3, 5)[:, None]
    used, rows = np.unique(near, return_inverse=True)  # so that a pause in the clock costs nothing
    white = generator.standard_normal((count, len(used), axes))
    weights = np.exp(-((near - place) ** 2) / 2)
    weights /= np.linalg.norm(weights, axis=0)
    pairs = zip(rows.reshape(near.shape), weights, strict=True)
    return np.asarray(sum(white[:, own] * weight[:, None] for own, weight in pairs))


def _loaded(source: ErrorSource, series: int, factors: Array, times: Array) -> Array:
    """(count, frames) one series of a source with loadings, at unit variance."""
    assert isinstance(source.loadings, np.ndarray)
    own = source.loadings[:, series].astype(float)
    knots = times if source.times is None else source.times
    place = np.interp(times, knots, np.arange(len(knots)))
    before = place.astype(int)
    after, late = np.minimum(before + 1, len(knots) - 1), place - before
    if source.basis is None:
        drawn, left, right = factors @ own.T, own, own
    else:
        drawn, left, right = factors @ own.T @ source.basis.T, source.basis, source.basis
        left = left @ (own @ own.T)
    squares = np.einsum("kr,kr->k", left, right)
    products = np.append(np.einsum("kr,kr->k", left[:-1], right[1:]), 0.0)
    variance = (1 - late) ** 2 * squares[before] + late**2 * squares[after]
    variance += 2 * late * (1 - late) * products[before]
    drawn = (1 - late) * drawn[:, before] + late * drawn[:, after]
    return np.where(variance > 0, drawn / np.sqrt(np.maximum(variance, 1e-300)), factors[:, :1])


def _digest(*parts: Array | str) -> int:
    digest = 0
    for part in parts:
        digest = zlib.crc32(part.encode() if isinstance(part, str) else part.tobytes(), digest)
    return digest
