"""Reduces each frame's covariance to the variances that are reported."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.correction import load_state, projected_variance
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import set_row
from kinefit.kinematics.sensors import differentiate, predict
from kinefit.kinematics.tree import Frames, Sensors, Tree, build_sensors, new_frames, rest_values
from kinefit.model import Model
from kinefit.parts import Sensor


class Marginals(NamedTuple):
    """The part of each frame's covariance that is kept."""

    band: Array  # (frames, states, 3) the diagonal, and the two beside it that complete each ball
    centres: Array  # (frames, joint centres, 3)
    markers: Array  # (frames, markers, 3), or no markers if they are not wanted


def centre_probes(model: Model) -> Model:
    """The model with no sensors but a position at each joint centre."""
    return model.replace(sensors=at_centres(model))


def at_centres(model: Model) -> list[Sensor]:
    """A position sensor at each joint centre."""
    return [Sensor(b.joint, "position", b.centre or b.frame) for b in model.bodies if b.joint]


@kernel
def _marginalise(
    tree: Tree,
    probes: Sensors,
    frames: Frames,
    values: Array,
    predicted: Array,
    jacobian: Array,
    states: Array,
    covariance: Array,
    band: Array,
    points: Array,
) -> None:
    count = states.shape[1]
    for k in range(len(states)):
        for i in range(count):
            for offset in range(min(3, count - i)):
                band[k, i, offset] = covariance[k, i + offset, i]
        load_state(tree, states[k], values)
        predict(tree, probes, values, frames, predicted)
        differentiate(tree, probes, values[0], frames, predicted, predicted, jacobian)
        for s in range(len(probes.kind)):
            set_row(points[k], s, projected_variance(probes, jacobian, covariance[k], s))


class Marginaliser:
    """Takes the reported marginals of covariances over the states of one tree."""

    def __init__(self, model: Model, tree: Tree, markers: bool = False) -> None:
        self.tree = tree
        probes = at_centres(model)
        self._centres = len(probes)
        own = [s for s in model.sensors if markers and s.kind == "position"]
        probes = [replace(s, name=str(i)) for i, s in enumerate((*probes, *own))]
        self.probes = build_sensors(model.replace(sensors=probes), tree)

    def __call__(self, states: Array, covariance: Array) -> Marginals:
        """Variances from (frames, states) and the lower triangles of (frames, size, size)."""
        probes, count = self.probes, len(self.probes.kind)
        band, points = np.zeros((*states.shape, 3)), np.zeros((len(states), count, 3))
        arrays = rest_values(self.tree), np.zeros((count, 4)), np.zeros((len(probes.state), 3))
        _marginalise(
            self.tree, probes, new_frames(self.tree), *arrays, states, covariance, band, points
        )
        return Marginals(band, points[:, : self._centres], points[:, self._centres :])
