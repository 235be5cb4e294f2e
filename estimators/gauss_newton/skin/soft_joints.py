"""A model whose joints give, as they seem to when they are seen through skin.

Each joint gains a gap of three sliders, and one that is no ball gains three hinges of play. Virtual
goniometers tie them down. The gap's reading is linear in the joint's swing, with slopes that are
uncertain constants: that is the part of the skin's motion which looks just like a wrong centre.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from estimators.gauss_newton.calibration.keyframes import Assembler, Keyframes, Misfit, shares
from estimators.gauss_newton.skin.linkage import Linkage
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import joints_between
from kinefit.model import Model
from kinefit.parts import Joint, Sensor
from kinefit.solving.schur import Arrow


def soften(model: Model, body: Linkage, prior: SkinPrior) -> Model:
    """The model with gaps and play. Its constants keep their order."""
    added: dict[str, list[Joint]] = {}  # before the first varying joint between two segments
    ties = []
    for joint, ((_, child), reach) in enumerate(zip(body.sides, body.reach, strict=True)):
        between = joints_between(model, model.segments[child])
        if not (varying := [part for part in between if part.role == "varying"]):
            continue
        parent, free = varying[-1].parent, any(part.is_ball for part in varying)
        for kind, size in [("S", prior.gap * reach), *([] if free else [("H", TUNING.play)])]:
            for axis in "xyz":
                name = f" {kind}{joint}{axis}"
                added.setdefault(varying[-1].name, []).append(Joint(name, kind, parent, axis=axis))
                ties.append(Sensor(name, "goniometer", name, noise=size))
                parent = name
    joints = []
    for part in model.joints:
        before = added.get(part.name, [])
        joints += [*before, replace(part, parent=before[-1].name) if before else part]
    return model.replace(joints=joints, sensors=[*model.sensors, *ties])


def soft_keyframes(model: Model, soft: Model, trials: Sequence[Keyframes]) -> Keyframes:
    """All trials' keyframes for the softened model, with their numbers in place of times."""
    _, observed, source, poses = map(np.concatenate, zip(*trials, strict=True))
    count, ties = len(poses), np.arange(len(model.sensors), len(soft.sensors), dtype=source.dtype)
    wider = np.zeros((count, len(soft.coordinates)))
    wider[:, np.isin(soft.coordinates, model.coordinates)] = poses
    observed = np.pad(observed, [(0, 0), (0, len(ties)), (0, 0)])
    source = np.hstack([source, np.tile(ties, (count, 1))])
    return Keyframes(np.arange(count, dtype=float), observed, source, wider)


class SlopeAssembler(Assembler):
    """The normal equations of a softened model, with the gaps' slopes after its own constants."""

    def __init__(self, soft: Model, swings: Array, slopes: Array, saturation: float | None) -> None:
        """`swings` is (keyframes, joints, 3), and `slopes` each joint's prior in metres a rad."""
        super().__init__(soft, soft.parameters.constant, saturation)
        sensors = {sensor.name: s for s, sensor in enumerate(soft.sensors)}
        gaps = [(j, f" S{j}{a}") for j in range(len(slopes)) for a in "xyz"]
        gaps = [(j, name) for j, name in gaps if name in sensors]
        self._ties = np.array([sensors[name] for _, name in gaps], dtype=int)
        self._gaps = np.array([soft.coordinates.index(name) for _, name in gaps], dtype=int)
        self._weight = self.poser.objective.weight[self._ties, 0]
        columns = []
        for gap, (joint, _) in enumerate(gaps):
            own = swings[:, joint] - swings[:, joint].mean(axis=0)
            along = own @ np.linalg.eigh(own.T @ own)[1]
            sizes = slopes[joint] * along.std(axis=0) * self._weight[gap] ** 0.5
            columns += [
                (gap, slopes[joint] * column) for column in along.T[sizes > TUNING.slight_gap]
            ]
        self._gap = np.array([gap for gap, _ in columns], dtype=int)  # that each slope opens
        # (keyframes, slopes): the reading that one prior deviation of each slope gives
        self._design = np.reshape([column for _, column in columns], (-1, len(swings))).T
        self.mean = np.append(self.mean, np.zeros(len(columns)))
        self.std = np.append(self.std, np.ones(len(columns)))

    def __call__(self, keyframes: Keyframes, values: Array) -> Iterator[tuple[Arrow, Misfit]]:
        """Each slope adds a column, which is coupled to its gap's coordinate alone."""
        constants, slopes = np.split(values, [len(self.constants)])
        rows, ties = self._gaps[self._gap], self._ties[self._gap]
        for chunk in shares(keyframes):
            # A stray frame has lost its ties too.
            design = self._design[chunk.times.astype(int)] * (chunk.source[:, ties] >= 0)
            chunk.observed[:, self._ties, 0] = design * slopes @ (ties[:, None] == self._ties)
            ((arrow, misfit),) = super().__call__(chunk, constants)
            weighted = self._weight[self._gap] * design
            coupling = -weighted[:, None] * (np.arange(self.count)[:, None] == rows)
            gradient = (weighted * (chunk.observed[:, ties, 0] - chunk.poses[:, rows])).sum(axis=0)
            arrow = arrow._replace(
                coupling=np.concatenate([arrow.coupling, coupling], axis=2),
                hessian=block_diag(arrow.hessian, weighted.T @ design * (rows[:, None] == rows)),
                gradient=np.append(arrow.gradient, gradient),
            )
            yield arrow, misfit
