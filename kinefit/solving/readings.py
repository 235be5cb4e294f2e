"""What a model's sensors should read in many frames, with the Jacobians that factors need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import scale, set_row
from kinefit.kinematics.sensors import differentiate, predict, residual
from kinefit.kinematics.tree import (
    Frames,
    Sensors,
    Tree,
    build_sensors,
    build_tree,
    new_frames,
    rest_values,
)
from kinefit.model import Model
from kinefit.solving.factors import Factor
from kinefit.solving.losses import Loss, gaussian


class _Output(NamedTuple):
    predicted: Array  # (frames, sensors, 4)
    errors: Array  # (frames, sensors, 3)
    jacobian: Array  # (frames, sensors, rows, states), with no rows if it is not wanted
    entries: Array  # scratch for one frame's sparse Jacobian


class Readings:
    """A model over (frames, states): its coordinates, and then the given constants.

    With `additive`, a ball joint steps by adding to its rotation vector, and not by a turn.
    """

    def __init__(
        self, model: Model, constants: Sequence[int] | Array = (), additive: bool = False
    ) -> None:
        self.tree = build_tree(model, constants, additive=additive)
        self.sensors = build_sensors(model, self.tree)

    def __call__(self, states: Array) -> Array:
        """(frames, sensors, 4) readings, padded with zeros."""
        return self._read(states, None, 0).predicted

    def jacobian(self, states: Array) -> Array:
        """(frames, sensors, 3, states) of the readings. An orientation's is of a small turn."""
        return self._read(states, None, 3).jacobian

    def factor(
        self,
        states: Array,
        observed: Array,
        noise: Array,
        loss: Loss = gaussian,
        share: Array | float = 1.0,
    ) -> Factor:
        """The cost of samples of any kind, (frames, sensors, up to 4), which are NaN if missing."""
        samples = np.zeros((*observed.shape[:2], 4))
        samples[..., : observed.shape[2]] = observed
        rows = min(observed.shape[2], 3)
        return Factor(
            self._read(states, samples, 0).errors[..., :rows],
            lambda: self._read(states, samples, rows).jacobian,
            np.isfinite(samples[..., 0]) / noise**2,
            loss,
            share,
        )

    def _read(self, states: Array, samples: Array | None, rows: int) -> _Output:
        (frames, size), count, tree = states.shape, len(self.sensors.kind), self.tree
        shapes = (frames, count, 4), (frames, count, 3), (frames, count, rows, size)
        out = _Output(*map(np.zeros, [*shapes, (len(self.sensors.state), 3)]))
        samples = np.full(shapes[0], np.nan) if samples is None else samples.copy()
        states = np.array(states, dtype=float, order="C")
        _fill(tree, self.sensors, rest_values(tree), new_frames(tree), states, samples, out)
        return out


@kernel
def _fill(
    tree: Tree,
    sensors: Sensors,
    values: Array,
    frames: Frames,
    states: Array,
    samples: Array,
    out: _Output,
) -> None:
    """Missing samples are replaced by their predictions."""
    for k in range(len(states)):
        predicted, observed = out.predicted[k], samples[k]
        for i in range(states.shape[1]):
            values[0, tree.parameter[i]] = states[k, i]
        predict(tree, sensors, values, frames, predicted)
        for s in range(len(predicted)):
            if np.isnan(observed[s, 0]):
                for a in range(4):
                    observed[s, a] = predicted[s, a]
            else:
                set_row(out.errors[k], s, scale(-1.0, residual(sensors, predicted, observed, s)))
        if out.jacobian.shape[2]:
            differentiate(tree, sensors, values[0], frames, predicted, observed, out.entries)
            for s in range(len(predicted)):
                for e in range(sensors.start[s], sensors.start[s + 1]):
                    for a in range(out.jacobian.shape[2]):
                        out.jacobian[k, s, a, sensors.state[e]] = out.entries[e, a]
