"""Everything that is learned before the final pass: constants, noise and a first motion."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.calibration.bridging import bridged
from estimators.gauss_newton.calibration.keyframes import choose_keyframes
from estimators.gauss_newton.calibration.refinement import Refined, refine
from estimators.gauss_newton.filtering.bundles import MISSING
from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.measurement_noise import (
    learn_noise,
    sensor_noise,
    with_noise,
)
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.tracking import Track, track
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.linearise import Linearisation
from kinefit.kinematics.tree import build_sensors, build_tree
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.parts import INERTIAL_KINDS
from kinefit.progress import progress, show_progress
from kinefit.solving.keyframes import spread_frames


class Calibration(NamedTuple):
    """A model with its constants and noise learned."""

    model: Model
    covariance: Array | None  # of its uncertain constants; None if they were held fixed

    @property
    def errors(self) -> Array | None:
        """That covariance, or else the one that an earlier calibration left in the model."""
        stored = self.covariance is None and self.model.calibrated and self.model.correlation
        return self.model.covariance if stored else self.covariance


Batch = Callable[[Model, Sequence[Observations], Options, bool], Calibration]


def with_constants(model: Model, values: Array, covariance: Array | None = None) -> Model:
    """The model with new uncertain constants, and perhaps their standard errors."""
    parameters = model.parameters
    value = parameters.value.copy()
    value[parameters.constant] = values
    model = model.with_parameters(value)
    return (
        model if covariance is None else model.with_covariance(covariance).replace(calibrated=True)
    )


def is_inertial(model: Model) -> Array:
    """Which sensors need velocities in the state."""
    return np.array([sensor.kind in INERTIAL_KINDS for sensor in model.sensors], dtype=bool)


def frames_stand_alone(model: Model, trials: Sequence[Observations]) -> bool:
    """Whether single frames over-determine the pose, as coarse passes and refinement need."""
    sizes = {"position": 3, "orientation": 3, "image": 2, "goniometer": 1}  # inertial ones add none
    rows = np.array([sizes.get(sensor.kind, 0) for sensor in model.sensors], dtype=int)
    best = [trial.seen[spread_frames(trial.seen, TUNING.coarse_frames)] @ rows for trial in trials]
    return bool(np.quantile(np.concatenate(best), 0.75) > len(model.coordinates))


def coarse_pass(
    model: Model, trial: Observations, options: Options, least: int = 0, whole: bool = False
) -> Track:
    """A quick pass over some of the frames, as a loose random walk without inertial sensors.

    Unless the `whole` trial is wanted, a long one is passed over in evenly spread excerpts.
    """
    count = max(least or TUNING.coarse_frames, round(np.ptp(trial.times) * TUNING.coarse_rate))
    trial = trial.without(is_inertial(model))
    frames = spread_frames(trial.seen, count)
    every = 1 if whole else -(-len(frames) // TUNING.most_coarse_frames)
    frames = frames[np.arange(len(frames)) // TUNING.excerpt % every == 0]
    engine = Filter(model, options._replace(order=1, assess=True, learn_noise=False))
    with show_progress(False):
        return track(model, engine, trial, frames=frames)


def safe_start(model: Model, trials: Sequence[Observations], options: Options) -> Model:
    """The model with constants and noise that a coarse pass can follow the markers with."""
    start = with_noise(model, _inflated_noise(model))
    if np.median(sensor_noise(start) / sensor_noise(model)) <= TUNING.vague:
        return start
    return with_constants(start, _first_guess(model, trials, options._replace(calibrate=False)))


def refine_constants(
    model: Model, trials: Sequence[Observations], options: Options, learn: bool, start: Model
) -> Calibration:
    """The constants and the noise of rigidly mounted sensors, by batch refinement."""
    options = options._replace(calibrate=False)
    fuller = [bridged(model, trial) for trial in trials]
    if any(own is not trial for own, trial in zip(fuller, trials, strict=True)):
        start = _alternate(model, start, fuller, options, learn).model
    return _alternate(model, start, trials, options, learn)


def _alternate(
    model: Model, current: Model, trials: Sequence[Observations], options: Options, learn: bool
) -> Calibration:
    """Alternate coarse passes, which give poses, outliers and noise, with batch refinement.

    `model` is the prior, and `current` has the constants and the noise to start from.
    """
    parameters, stated = model.parameters, sensor_noise(model)
    work = len(parameters.varying) * len(parameters.constant) ** 2
    most = int(np.clip(TUNING.keyframe_work / max(work, 1), 150, 2000))
    count = max(TUNING.few_keyframes, most // 5)
    frames = np.array([len(trial.times) for trial in trials])
    result = Refined(current.parameters.value[parameters.constant], np.empty(0))
    with progress("Calibrating", None, "round") as advance:
        for done in range(TUNING.rounds):
            tracks = list(spread(partial(coarse_pass, current, options=options), trials))
            before, used = sensor_noise(model), result.correlation
            if learn:
                model = with_noise(model, learn_noise(current, stated, tracks, pooled=done == 0))
            count = most if done and used < TUNING.redundant else min(count, most)
            shares = np.ceil(count * frames / frames.sum()).astype(int)
            keyframes = [
                choose_keyframes(model, trial, tracked, share)
                for trial, tracked, share in zip(trials, tracks, shares, strict=True)
            ]
            result = refine(model, result, keyframes, options.saturation)
            current = with_constants(model, result.values)
            advance(1)
            changes = np.log([*(sensor_noise(model) / before), (result.correlation / used) ** 0.5])
            if done and result.converged and np.abs(changes).max() < TUNING.settled:
                break
    model = with_constants(model, result.values, result.covariance)
    return Calibration(model, result.covariance)


def _first_guess(model: Model, trials: Sequence[Observations], options: Options) -> Array:
    """The model's constants, unless they fit badly and a pass of the paper's filter does better.

    With no idea of the constants, frames posed one by one disagree on how each segment is turned.
    The filter lets the first frames settle that for all the rest.
    """
    trial = max(trials, key=lambda own: len(own.times))

    def misfit(values: Array) -> float:
        tracked = coarse_pass(
            with_constants(model, values), trial, options, TUNING.coarse_frames // 2
        )
        return float(np.median(tracked.misfit[tracked.source != MISSING]))

    given = model.parameters.value[model.parameters.constant]
    if (before := misfit(given)) < TUNING.vague**2:
        return given
    plain = options._replace(calibrate=True, restart=False, relax=False, gate=None)
    found = coarse_pass(model, trial, plain).states[-1, len(model.coordinates) :]
    return found if misfit(found) < before else given


def _inflated_noise(model: Model) -> Array:
    """Each sensor's noise, widened by the most that one uncertain constant may move it."""
    parameters = model.parameters
    linearise = Linearisation(model, parameters.constant)
    slopes = linearise(parameters.value)[2][:, len(parameters.varying) :]
    moved = np.abs(slopes * parameters.std[parameters.constant]).max(axis=1)
    starts = np.cumsum(linearise.sensors.rows) - linearise.sensors.rows
    return np.hypot(sensor_noise(model), 0.5 * np.maximum.reduceat(moved, starts))


def filter_constants(
    model: Model, trials: Sequence[Observations], options: Options, learn: bool
) -> Calibration:
    """The paper's way: the filter's last estimate, carried from trial to trial.

    With `learn`, passes repeat until the noise settles.
    """
    constant = model.parameters.constant if options.calibrate else np.empty(0, dtype=int)
    stated = sensor_noise(model)
    for _ in range(TUNING.rounds):
        values = model.parameters.value[constant]
        covariance, tracks = np.diag(model.parameters.std[constant] ** 2), []
        for trial in trials:
            engine = Filter(model, options._replace(assess=learn))
            own = slice(len(engine.tree.parameter) - len(constant), len(engine.tree.parameter))
            engine.memory.values[:, 0, constant] = values
            engine.memory.covariance[own, own] = covariance
            tracks.append(track(model, engine, trial, task="Calibrating"))
            values, covariance = tracks[-1].states[-1, own], engine.memory.covariance[own, own]
        before = sensor_noise(model)
        model = with_noise(model, learn_noise(model, stated, tracks)) if learn else model
        if np.abs(np.log(sensor_noise(model) / before)).max() < TUNING.settled:
            break
    if not len(constant):
        return Calibration(model, None)
    return Calibration(with_constants(model, values, covariance), covariance)


def calibrate(
    model: Model, trials: Sequence[Observations], options: Options, batch: Batch | None, learn: bool
) -> Calibration:
    """Learn the constants if the options say so, in a `batch` where frames allow it."""
    constant, given = model.parameters.constant, Calibration(model, None)
    wanted = options.calibrate and len(constant) > 0
    if not frames_stand_alone(model, trials) or (wanted and not batch):
        return filter_constants(model, trials, options, learn) if wanted or learn else given
    found = batch(model, trials, options, learn) if wanted and batch else given
    if not is_inertial(model).any():
        return found
    # Only the filter can calibrate inertial sensors. It holds the other constants as found.
    tree = build_tree(model, constant)
    sensors = build_sensors(model, tree)
    optical = np.repeat(~is_inertial(model), np.diff(sensors.start))
    left = ~np.isin(constant, tree.parameter[sensors.state[optical]])
    std = found.model.parameters.std.copy()
    std[constant[~left]] = 0.0
    held = found.model.with_parameters(found.model.parameters.value, std)
    rest = filter_constants(held, trials, options, learn)
    model = with_noise(found.model, sensor_noise(rest.model))
    if found.covariance is None or rest.covariance is None:
        return found._replace(model=model)
    found.covariance[np.ix_(left, left)] = rest.covariance
    values = rest.model.parameters.value[constant]
    return found._replace(model=with_constants(model, values, found.covariance))
