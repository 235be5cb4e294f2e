"""The rotation, translation and scale that carry one set of points onto another (Horn, 1987)."""

import math
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array, mean_seen
from kinefit.compiled import kernel
from kinefit.errors import InputError
from kinefit.kinematics.batched import matrices
from kinefit.kinematics.rotations import (
    ZERO,
    Vector,
    add,
    dot,
    rotate,
    row,
    scale,
    set_row,
    subtract,
)

# The two largest eigenvalues of N differ by about 2 (width / length)^2 of the largest.
_LEAST_GAP = 1e-8
_SWEEPS = 12
_ROUNDS = 3  # of aligning frames with their mean shape


class Alignment(NamedTuple):
    """target = scale * R(quaternion) source + translation. All NaN in an undetermined frame."""

    quaternion: Array  # (frames, 4) wxyz, w >= 0
    translation: Array  # (frames, 3)
    scale: Array  # (frames,)

    @property
    def determined(self) -> Array:
        """(frames,) whether at least three points, not in a line, were seen."""
        return np.isfinite(self.scale)

    @property
    def matrix(self) -> Array:
        """(frames, 3, 3) rotation matrices."""
        return matrices(self.quaternion)

    def apply(self, points: Array) -> Array:
        """Carry (points, 3), or (frames, points, 3), from the source to the target."""
        turned = points @ np.swapaxes(self.matrix, -1, -2)
        return self.scale[..., None, None] * turned + self.translation[..., None, :]

    def undo(self, points: Array) -> Array:
        """Carry points from the target back to the source."""
        return (points - self.translation[..., None, :]) @ self.matrix / self.scale[..., None, None]


def align(
    source: Array, target: Array, weights: Array | None = None, *, scaled: bool = False
) -> Alignment:
    """Minimise sum_i w_i |target_i - s R source_i - t|^2 in every frame.

    Args:
        source, target: (points, 3) or (frames, points, 3). A point with NaN is left out.
        weights: (points,) or (frames, points), not negative.
        scaled: also find s, as the ratio of the two spreads, which is Horn's symmetric form.

    A frame with fewer than three points, or with collinear ones, has no one rotation. It is NaN
    in a batch; a single such pair of sets is refused. A single pair gives no frames axis.

    Returns:
        An `Alignment`: a wxyz `quaternion`, a `translation` and a `scale` for each frame.
    """
    source, target = np.asarray(source, dtype=float), np.asarray(target, dtype=float)
    weights = np.ones(1) if weights is None else np.asarray(weights, dtype=float)
    shape = _common_shape(source, target, weights)
    batch = shape if len(shape) == 3 else (1, *shape)
    frames = batch[0]
    found = Alignment(*(np.full((frames, *size), np.nan) for size in ((4,), (3,), ())))
    _align_frames(
        np.array(np.broadcast_to(source, batch), order="C"),
        np.array(np.broadcast_to(target, batch), order="C"),
        np.array(np.broadcast_to(weights, batch[:2]), order="C"),
        bool(scaled),
        np.empty((3, 4, 4)),
        found,
    )
    if len(shape) == 3:
        return found
    if not found.determined[0]:
        raise InputError("the rotation is undetermined: it takes three points not in a line")
    return Alignment(*(values[0] for values in found))


def fit_rigid(positions: Array) -> tuple[Array, Alignment]:
    """The mean shape of (frames, markers, 3), centred, and its pose in every frame.

    The shape has the world's axes in the first of the fullest frames. A marker that is never seen
    in a frame with a pose is NaN in it.
    """
    shape = positions[np.isfinite(positions[..., 0]).sum(axis=1).argmax()]
    for _ in range(_ROUNDS):
        shape = mean_seen(align(shape, positions).undo(positions))
        shape = shape - mean_seen(shape)
    return shape, align(shape, positions)


def _common_shape(source: Array, target: Array, weights: Array) -> tuple[int, ...]:
    problem = InputError(
        "source and target must be (points, 3) or (frames, points, 3), with one weight a point; "
        f"got {source.shape}, {target.shape} and {weights.shape}"
    )
    try:
        shape = np.broadcast_shapes(source.shape, target.shape, (*weights.shape, 1))
    except ValueError:
        raise problem from None
    if len(shape) not in (2, 3) or shape[-1] != 3 or source.shape[-2:] != target.shape[-2:]:
        raise problem
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("weights must be finite and not negative")
    return shape


@kernel
def _align_frames(
    source: Array, target: Array, weights: Array, scaled: bool, work: Array, found: Alignment
) -> None:
    sums, n, vectors = work[0], work[1], work[2]
    for f in range(len(source)):
        p, q, w = source[f], target[f], weights[f]
        for i in range(len(w)):
            if not abs(dot(row(p, i), row(q, i))) < math.inf:
                w[i] = 0.0
        p_mean, q_mean = _centroid(p, w), _centroid(q, w)
        ratio = _correlate(p, p_mean, q, q_mean, w, sums)
        _fill_horn_matrix(sums, n)
        _diagonalise(n, vectors)
        best = _clear_largest(n)
        if best < 0:
            continue
        sign = math.copysign(1.0, vectors[0, best])
        for a in range(4):
            found.quaternion[f, a] = sign * vectors[a, best]
        turn = (vectors[0, best], vectors[1, best], vectors[2, best], vectors[3, best])
        found.scale[f] = ratio if scaled else 1.0
        set_row(found.translation, f, subtract(q_mean, scale(found.scale[f], rotate(turn, p_mean))))


@kernel
def _centroid(points: Array, weights: Array) -> Vector:
    total, mass = ZERO, 0.0
    for i in range(len(weights)):
        if weights[i] > 0.0:
            total, mass = add(total, scale(weights[i], row(points, i))), mass + weights[i]
    return scale(1.0 / mass, total)


@kernel
def _correlate(p: Array, p_mean: Vector, q: Array, q_mean: Vector, w: Array, sums: Array) -> float:
    """Fill S = sum w p' q'^T about the centroids, and return the ratio of the spreads."""
    for a in range(3):
        set_row(sums, a, ZERO)
    p_spread = q_spread = 0.0
    for i in range(len(w)):
        if w[i] > 0.0:
            u, v = subtract(row(p, i), p_mean), subtract(row(q, i), q_mean)
            p_spread, q_spread = p_spread + w[i] * dot(u, u), q_spread + w[i] * dot(v, v)
            for a in range(3):
                set_row(sums, a, add(row(sums, a), scale(w[i] * u[a], v)))
    return math.sqrt(q_spread / p_spread)


@kernel
def _fill_horn_matrix(s: Array, n: Array) -> None:
    """The symmetric N whose leading eigenvector is the quaternion."""
    trace = s[0, 0] + s[1, 1] + s[2, 2]
    n[0, 0] = trace
    for a in range(3):
        b, c = (a + 1) % 3, (a + 2) % 3
        n[0, a + 1] = n[a + 1, 0] = s[b, c] - s[c, b]
        n[a + 1, b + 1] = n[b + 1, a + 1] = s[a, b] + s[b, a]
        n[a + 1, a + 1] = 2.0 * s[a, a] - trace


@kernel
def _diagonalise(n: Array, vectors: Array) -> None:
    """Jacobi's method: the eigenvalues end on the diagonal, the eigenvectors in columns."""
    size = 0.0
    for a in range(4):
        for b in range(4):
            vectors[a, b] = 1.0 * (a == b)
            size += abs(n[a, b])
    for _ in range(_SWEEPS):
        settled = True
        for a in range(3):
            for b in range(a + 1, 4):
                if abs(n[a, b]) > 1e-16 * size:
                    _annihilate(n, vectors, a, b)
                    settled = False
        if settled:
            return


@kernel
def _annihilate(n: Array, vectors: Array, a: int, b: int) -> None:
    """Turn the plane of axes a and b so that n[a, b] vanishes."""
    half = 0.5 * (n[b, b] - n[a, a])
    tangent = n[a, b] / (half + math.copysign(math.sqrt(half * half + n[a, b] ** 2), half))
    c = 1.0 / math.sqrt(1.0 + tangent * tangent)
    s = tangent * c
    for k in range(4):
        u, v = vectors[k, a], vectors[k, b]
        vectors[k, a], vectors[k, b] = c * u - s * v, s * u + c * v
        if k != a and k != b:
            u, v = n[k, a], n[k, b]
            n[k, a] = n[a, k] = c * u - s * v
            n[k, b] = n[b, k] = s * u + c * v
    n[a, a] -= tangent * n[a, b]
    n[b, b] += tangent * n[a, b]
    n[a, b] = n[b, a] = 0.0


@kernel
def _clear_largest(n: Array) -> int:
    """The place of the largest diagonal entry, or -1 if another equals it."""
    best = 0
    for a in range(1, 4):
        if n[a, a] > n[best, best]:
            best = a
    for a in range(4):
        if a != best and not n[best, best] - n[a, a] > _LEAST_GAP * n[best, best]:
            return -1
    return best
