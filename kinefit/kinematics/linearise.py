"""Residuals and dense Jacobians of one frame, for analysis outside the kernels."""

from collections.abc import Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.kinematics.sensors import differentiate, predict, residual
from kinefit.kinematics.tree import build_sensors, build_tree, new_frames, rest_values
from kinefit.model import Model


class Linearisation:
    """Evaluates a model at any values. The arguments lay out the state as in `build_tree`."""

    def __init__(
        self,
        model: Model,
        constants: Sequence[int] | Array = (),
        order: int = 1,
        additive: bool = False,
    ) -> None:
        self.tree = build_tree(model, constants, order, additive)
        self.sensors = build_sensors(model, self.tree)

    def __call__(self, values: Array, observed: Array | None = None) -> tuple[Array, Array, Array]:
        """The prediction (sensors, 4), the residual (rows,) and its Jacobian (rows, states).

        `values` is (parameters,), or (3, parameters) with velocities and accelerations.
        `observed` is (sensors, 4), padded with zeros; by default it is the prediction.
        """
        tree, sensors, frames = self.tree, self.sensors, new_frames(self.tree)
        full = rest_values(tree)
        full[: len(np.atleast_2d(values))] = values
        count = len(sensors.kind)
        predicted, entries = np.zeros((count, 4)), np.zeros((len(sensors.state), 3))
        predict(tree, sensors, full, frames, predicted)
        seen = predicted if observed is None else np.array(observed, dtype=float, order="C")
        differentiate(tree, sensors, full[0], frames, predicted, seen, entries)
        residuals = np.zeros((count, 3))
        for s in range(0 if observed is None else count):
            residuals[s] = residual(sensors, predicted, seen, s)
        jacobian = np.zeros((count, 3, len(tree.parameter)))
        jacobian[np.repeat(np.arange(count), np.diff(sensors.start)), :, sensors.state] = -entries
        used = np.arange(3) < sensors.rows[:, None]
        return predicted, residuals[used], jacobian[used]
