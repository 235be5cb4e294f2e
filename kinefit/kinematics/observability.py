"""Which parameters the sensors determine (Todorov, section II-C).

The tests look for null spaces of the Jacobian J = [J^p J^w] of noiseless measurements, at random
poses p and at constants w drawn from their priors. They use no dynamics, so gyroscopes and
accelerometers, which say nothing without them, are left out.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import connected_components

from kinefit.arrays import Array
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.tree import GYROSCOPE, HINGE
from kinefit.model import Model

_BATCH = 8  # poses added at a time, until they stop raising the rank
_ZERO = 1e-8  # a singular value, once columns have unit length
_INVOLVED = 1e-6  # a parameter's share in a null vector


@dataclass(frozen=True)
class Ambiguity:
    """Parameters that can change together, in `dimensions` independent ways, unseen."""

    constants: tuple[str, ...]
    coordinates: tuple[str, ...]
    dimensions: int


@dataclass(frozen=True)
class Observability:
    """The outcome of the three tests. A test passes if it finds nothing.

    Attributes:
        estimation: what one frame leaves open of the pose, given the constants (null of J^p).
        one_sample: how many combinations of constants one frame leaves open, given the pose
            (null of J^w).
        identification: what any number of frames leave open of the constants (eq. 23-25).
        untested: constants that only inertial sensors depend on.
    """

    estimation: tuple[Ambiguity, ...]
    one_sample: int
    identification: tuple[Ambiguity, ...]
    untested: tuple[str, ...] = ()


def observability(model: Model, *, redraw_constants: bool = False) -> Observability:
    """Run the three tests.

    `redraw_constants` gives every pose constants of its own. That is a weaker third test: it
    misses an ambiguity whose direction depends on the constants.
    """
    names, untested = model.parameters.names, _inertial_constants(model)
    free = [p for p in model.parameters.constant if p not in untested]
    constants, count = np.array(names, dtype=object)[free], len(model.coordinates)
    coordinates = np.array(model.coordinates, dtype=object)
    stream = _jacobians(model, free, redraw_constants)
    first = list(islice(stream, _BATCH))
    lengths = np.sqrt(np.mean([(jacobian**2).sum(axis=0) for jacobian in first], axis=0))
    scale = 1 / np.maximum(lengths, 1e-6 * lengths.max(initial=0.0) or 1.0)
    samples = [jacobian * scale for jacobian in first]
    loose = min((_null_space(sample[:, :count]) for sample in samples), key=len)
    unknown = _identification_null_space(samples, (j * scale for j in stream), count)
    return Observability(
        estimation=tuple(
            Ambiguity((), tuple(coordinates[members]), len(basis))
            for members, basis in _groups(loose)
        ),
        one_sample=min(len(_null_space(sample[:, count:])) for sample in samples),
        identification=tuple(
            Ambiguity(
                tuple(constants[members]),
                tuple(coordinates[_compensating(samples, basis, count)]),
                len(basis),
            )
            for members, basis in _groups(unknown)
        ),
        untested=tuple(names[p] for p in sorted(untested)),
    )


def _inertial_constants(model: Model) -> set[int]:
    layout = Linearisation(model, model.parameters.constant)
    kind = np.repeat(layout.sensors.kind, np.diff(layout.sensors.start))
    used = layout.tree.parameter[layout.sensors.state]
    only_inertial = set(used[kind >= GYROSCOPE]) - set(used[kind < GYROSCOPE])
    return only_inertial & set(model.parameters.constant)


def _jacobians(model: Model, free: Sequence[int], redraw: bool) -> Iterator[Array]:
    """Whitened Jacobians at random poses, without end."""
    generator, parameters = np.random.default_rng(0), model.parameters
    evaluate = Linearisation(model, free)
    tree, sensors, varying = evaluate.tree, evaluate.sensors, parameters.varying
    noise = np.repeat(np.array([sensor.noise for sensor in model.sensors], float), sensors.rows)
    kept = np.repeat(sensors.kind < GYROSCOPE, sensors.rows)
    spread = parameters.std.copy()
    spread[varying] = np.where(tree.kind[tree.owner[varying]] >= HINGE, 0.7, 0.1)
    draw = generator.standard_normal(len(spread))
    while True:
        fresh = np.arange(len(draw)) if redraw else varying
        draw[fresh] = generator.standard_normal(len(fresh))
        yield (evaluate(parameters.value + spread * draw)[2] / noise[:, None])[kept]


def _identification_null_space(first: list[Array], more: Iterator[Array], count: int) -> Array:
    """Null vectors of eq. 25, with each pose eliminated by projecting J^w off its J^p."""
    triangle = np.empty((0, first[0].shape[1] - count))
    batch, before = first, -1
    while True:
        rows = [sample[:, count:] - sample[:, :count] @ _mimic(sample, count) for sample in batch]
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, *rows]), mode="r"))
        null = _null_space(triangle)
        if len(null) in (0, before):
            return null
        batch, before = list(islice(more, _BATCH)), len(null)


def _mimic(sample: Array, count: int) -> Array:
    """(coordinates, constants): the change of pose that best mimics each constant."""
    left, values, right = np.linalg.svd(sample[:, :count], full_matrices=False)
    kept = values > _ZERO
    return (right[kept].T / values[kept]) @ (left[:, kept].T @ sample[:, count:])


def _compensating(samples: list[Array], basis: Array, count: int) -> Array:
    """The coordinates that must change to hide the changes of constants in `basis`."""
    changes = np.hstack([_mimic(sample, count) @ basis.T for sample in samples[:2]])
    return np.flatnonzero(np.abs(changes).max(axis=1) > _INVOLVED)


def _null_space(matrix: Array) -> Array:
    """An orthonormal basis, as rows."""
    _, values, right = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return right[int((values > _ZERO).sum()) :]


def _groups(null: Array) -> list[tuple[Array, Array]]:
    """Split a null space into parts that share no parameter: each one's members and basis."""
    projector = null.T @ null
    labels = connected_components(np.abs(projector) > _INVOLVED)[1]
    groups = []
    for label in dict.fromkeys(labels):
        members = np.flatnonzero(labels == label)
        dimensions = round(projector[members, members].sum())
        if dimensions:
            basis = np.linalg.svd(projector[members], full_matrices=False)[2][:dimensions]
            groups.append((members, basis))
    return groups
