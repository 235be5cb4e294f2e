"""Carries errors that were found in a few frames to all the others.

They are smooth functions of the pose and of the sensors that are seen, so a few hundred frames that
span those serve a trial of any length.
"""

import numpy as np

from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array, median_seen
from kinefit.model import Model

_BLOCK = 4096  # frames whose distances to the keys are held at once
_DROPPED = 1e-2  # share of the loadings' variance that compression may lose


class PoseInterpolation:
    """Radial basis functions over (frames, coordinates) angles and (frames, sensors) samples used.

    Attributes:
        keys: the frames at which values are wanted; all, if they are few.
        typical: of those, the nearest to each of some evenly spread frames.
    """

    def __init__(self, model: Model, angles: Array, used: Array) -> None:
        turning = {name for j in model.joints if j.kind in "HR" for name in j.coordinates}
        angles = angles[:, [name in turning for name in model.coordinates]]
        features = np.hstack([np.cos(angles), np.sin(angles), used], dtype=np.float32)
        self._features, count = features - features.mean(axis=0), len(features)
        self.keys = self.typical = np.arange(count)
        if count > (wanted := TUNING.few_keyframes + min(count // 200, TUNING.few_keyframes)):
            some = np.arange(0, count, 1 + count // _BLOCK)
            self.keys = some[_farthest_points(self._features[some], wanted)]
            self.typical = self._distances(some[:: 1 + len(some) // wanted]).argmin(axis=1)

    def sizes(self, values: Array) -> Array:
        """(frames, series) from standard errors at the keys.

        It works on logarithms, so that a frame in which a joint is barely seen spoils no other.
        """
        if len(self.keys) == len(self._features):
            return values
        usual = median_seen(values) + 1e-12
        found = self._carried(np.log(values + usual))
        np.exp(found, out=found)
        found -= usual
        return found.clip(values.min(axis=0), values.max(axis=0), out=found)

    def loadings(self, values: Array) -> tuple[Array, Array]:
        """A (frames, rank) basis and (rank, series, factors), from the keys' loadings."""
        sizes = np.sqrt(np.einsum("ksf,ksf->ks", values, values))
        scaled = values / (sizes + np.median(sizes, axis=0) + 1e-20)[..., None]
        flat = scaled.reshape(len(values), -1)
        variances, modes = np.linalg.eigh((flat @ flat.T).astype(float))
        modes = modes[:, np.cumsum(variances) >= _DROPPED * variances.sum()].astype(np.float32)
        loadings = (modes.T @ flat).reshape(-1, *values.shape[1:])
        return self._carried(modes), loadings.astype(np.float16)

    def _carried(self, values: Array) -> Array:
        count, keys = len(self._features), len(self.keys)
        if keys == count:
            return values
        system = np.ones((keys + 1, keys + 1))  # bordered, so that a constant is carried exactly
        system[:keys, :keys], system[keys, keys] = self._distances(self.keys), 0.0
        system[np.arange(keys), np.arange(keys)] = -1e-3  # keys of a still trial may coincide
        weights = np.linalg.solve(system, np.pad(values, [(0, 1), (0, 0)])).astype(np.float32)
        found = np.empty((count, values.shape[1]), dtype=np.float32)
        for own in (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)):
            found[own] = self._distances(own) @ weights[:-1] + weights[-1]
        return found

    def _distances(self, frames: slice | Array) -> Array:
        here, keys = self._features[frames], self._features[self.keys]
        squares = (here**2).sum(axis=1)[:, None] + (keys**2).sum(axis=1) - 2 * here @ keys.T
        return np.sqrt(squares.clip(min=0.0))


def _farthest_points(points: Array, count: int) -> Array:
    """Rows that are spread as widely as can be: each is the farthest from those before it."""
    lengths, nearest = (points**2).sum(axis=1), np.full(len(points), np.inf)
    chosen = [int(lengths.argmin())]
    while len(chosen) < count:
        last = chosen[-1]
        nearest = np.minimum(nearest, lengths + lengths[last] - points @ (2 * points[last]))
        nearest[last] = -np.inf
        chosen.append(int(nearest.argmax()))
    return np.sort(chosen)
