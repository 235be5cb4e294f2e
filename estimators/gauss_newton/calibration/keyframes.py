"""The normal equations of poses and constants together, over chosen frames of a trial."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.bundles import Solver, new_solver
from estimators.gauss_newton.filtering.correction import (
    add_pull,
    add_stiffness,
    correct,
    evaluate,
    load_samples,
    load_state,
    store_state,
)
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.forward import place_frames
from kinefit.kinematics.rotations import conjugate, quaternion_row, rotate, row, set_row
from kinefit.kinematics.sensors import differentiate
from kinefit.kinematics.tree import POSITION, build_sensors, build_tree
from kinefit.model import Model
from kinefit.solving.algebra import copy
from kinefit.solving.keyframes import spread_frames
from kinefit.solving.schur import Arrow

_SHARE = 24  # keyframes, whose equations stay in the processor's cache


class Keyframes(NamedTuple):
    """Frames with their samples, gated by a filter, and a pose for each."""

    times: Array
    observed: Array  # (frames, sensors, 4)
    source: Array  # (frames, sensors)
    poses: Array  # (frames, coordinates)

    def select(self, rows: slice | Array) -> "Keyframes":
        """Some of the frames. A slice shares its arrays with these."""
        return Keyframes(*(array[rows] for array in self))


class Misfit(NamedTuple):
    """How well some keyframes fit."""

    residual: Array  # (frames, sensors, 3) in units of the noise, in each sensor's own frame
    cost: Array  # (frames,) the sum of squares


def choose_keyframes(
    model: Model, observations: Observations, tracked: Track, count: int
) -> Keyframes:
    """At most `count` well-observed frames of a track."""
    rows = spread_frames(tracked.source >= 0, count)
    frames, poses = tracked.frames[rows], tracked.states[rows, : len(model.coordinates)]
    return Keyframes(
        observations.times[frames], observations.block(frames), tracked.source[rows], poses
    )


def shares(keyframes: Keyframes) -> list[Keyframes]:
    """The keyframes in parts, of which a thread takes one at a time."""
    starts = range(0, len(keyframes.times), _SHARE)
    return [keyframes.select(slice(start, start + _SHARE)) for start in starts]


def kept_samples(keyframes: Keyframes) -> Array:
    """(frames, sensors, 3) each sensor's own sample, whatever label it bore; NaN if it has none."""
    source = keyframes.source[..., None]
    own = np.take_along_axis(keyframes.observed[..., :3], source.clip(min=0), axis=1)
    return np.where(source >= 0, own, np.nan)


@kernel
def _assemble(
    poser: Solver, whole: Solver, keyframes: Keyframes, arrow: Arrow, out: Misfit
) -> None:
    """Fit each pose afresh, in place, then linearise. `whole` has the constants as states too.

    The arrow's shared parts begin with room for one pose, and its shared gradient is negated.
    """
    fit, values, count = poser.fit, poser.belief.values, keyframes.poses.shape[1]
    tree, sensors, frames = whole.tree, whole.sensors, whole.frames
    jacobian, hessian = whole.fit.jacobian, arrow.hessian
    for k in range(len(keyframes.poses)):
        load_samples(keyframes.observed[k], keyframes.source[k], fit)
        load_state(poser.tree, keyframes.poses[k], values)
        for _ in range(3):  # the prior only brakes what this frame barely shows
            copy(values, poser.belief.prior)
            before = evaluate(poser, values)
            if before - correct(poser, before) < 0.1:
                break
        store_state(poser.tree, values, keyframes.poses[k])
        copy(values, poser.belief.prior)
        out.cost[k] = evaluate(poser, values)
        place_frames(tree, values[0], frames)
        differentiate(tree, sensors, values[0], frames, fit.predicted, fit.observed, jacobian)
        add_stiffness(sensors, fit, jacobian, hessian)
        add_pull(sensors, fit, jacobian, arrow.gradient)
        for i in range(count):
            limit = poser.scratch.vectors[0, i]  # the pull of a joint limit, if any
            arrow.pose_gradient[k, i], arrow.gradient[i] = limit - arrow.gradient[i], 0.0
            hessian[i, i] += poser.objective.limits[i, 2] if abs(limit) > 1e-6 else 0.0
            for j in range(i + 1):
                arrow.pose_hessian[k, i, j], hessian[i, j] = hessian[i, j], 0.0
        for j in range(count, len(hessian)):
            for i in range(count):
                arrow.coupling[k, i, j - count], hessian[j, i] = hessian[j, i], 0.0
        for s in range(len(fit.source)):
            r = row(fit.pull, s)
            if sensors.kind[s] == POSITION:
                r = rotate(conjugate(quaternion_row(frames.quaternion, sensors.joint[s])), r)
            set_row(out.residual[k], s, r)


def _private(solver: Solver, *parts: str) -> Solver:
    """The solver with its own copies of what is written to, so that threads can share it."""
    own = {name: getattr(solver, name) for name in ("frames", "fit", *parts)}
    return solver._replace(**{name: type(x)(*map(np.copy, x)) for name, x in own.items()})


class Assembler:
    """Builds the normal equations for one model at any values of the given constants."""

    def __init__(self, model: Model, constants: Array, saturation: float | None = None) -> None:
        trees = build_tree(model), build_tree(model, constants)
        self.poser, self.whole = (
            new_solver(model, tree, build_sensors(model, tree), 10, saturation or 0.0)
            for tree in trees
        )
        self.constants, self.count = constants, len(model.coordinates)
        self.mean, self.std = model.parameters.value[constants], model.parameters.std[constants]
        self.pose_prior = model.parameters.std[model.parameters.varying] ** -2.0
        # The weight of a step in each coordinate. Turns spoil a linearisation, whatever the priors.
        self.metric = np.where(self.poser.objective.turns, TUNING.far_turn**-2, self.pose_prior)
        damping = np.diag(TUNING.pose_damping * self.metric)
        self.poser.belief.information[: self.count, : self.count] = damping

    def __call__(self, keyframes: Keyframes, values: Array) -> Iterator[tuple[Arrow, Misfit]]:
        """The equations of a few frames at a time. Their poses are refitted in place."""
        poser, whole = _private(self.poser, "belief", "scratch"), _private(self.whole)
        poser.belief.values[0, self.constants] = values
        poser.scratch.values[:, 0, self.constants] = values
        n, m = self.count, len(values)
        for chunk in shares(keyframes):
            k, sensors = chunk.source.shape
            arrow = Arrow(*map(np.zeros, [(k, n, n), (k, n, m), (k, n), (n + m, n + m), (n + m,)]))
            misfit = Misfit(np.zeros((k, sensors, 3)), np.zeros(k))
            _assemble(poser, whole, chunk, arrow, misfit)
            misfit.residual[:] *= self.poser.objective.weight[:, :1] ** -0.5
            lower = arrow.hessian[n:, n:]
            yield Arrow(*arrow[:3], lower + np.tril(lower, -1).T, -arrow.gradient[n:]), misfit
