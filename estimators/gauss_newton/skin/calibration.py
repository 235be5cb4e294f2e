"""Constants seen through skin.

Frames repeat the skin's error, so all of them together count as one, and joints are soft. What the
motion then leaves open stays with the model's priors or, in a learned one, with the body's shape.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from estimators.gauss_newton.calibration.keyframes import Keyframes, choose_keyframes
from estimators.gauss_newton.calibration.passes import (
    Calibration,
    coarse_pass,
    refine_constants,
    safe_start,
    with_constants,
)
from estimators.gauss_newton.calibration.refinement import without_stray_frames
from estimators.gauss_newton.calibration.schur import Posterior, Reducer
from estimators.gauss_newton.filtering.filter import Options
from estimators.gauss_newton.filtering.measurement_noise import (
    learn_noise,
    sensor_noise,
    with_noise,
)
from estimators.gauss_newton.filtering.observations import Observations
from estimators.gauss_newton.filtering.tracking import Track
from estimators.gauss_newton.skin.centres import centre_shifts, with_free_centres
from estimators.gauss_newton.skin.linkage import attitudes, linkage, swings
from estimators.gauss_newton.skin.mount import deforms, is_rigid
from estimators.gauss_newton.skin.prior import SkinPrior
from estimators.gauss_newton.skin.shape import shape_factor
from estimators.gauss_newton.skin.soft_joints import SlopeAssembler, soft_keyframes, soften
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import Animator
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.progress import progress
from kinefit.solving.levenberg_marquardt import Schedule


def refine_on_any_mount(
    model: Model, trials: Sequence[Observations], options: Options, learn: bool, prior: SkinPrior
) -> Calibration:
    """Batch refinement for the model's mount, which is told from the data if it is not given."""
    start = safe_start(model, trials, options)
    soft_tissue = any(sensor.soft_tissue for sensor in model.sensors)
    if model.mount == "rigid" or soft_tissue or not linkage(model).beside.any():
        return refine_constants(model, trials, options, learn, start)
    tracks, keyframes = _coarse(start, trials, options)
    if model.mount is None and not deforms(start, keyframes):
        rigid = refine_constants(model, trials, options, learn, start)
        start, (tracks, keyframes) = rigid.model, _coarse(rigid.model, trials, options)
        if is_rigid(start, keyframes, [trial.recording for trial in trials]):
            return rigid._replace(model=start.replace(mount="rigid"))
    stated = sensor_noise(model)
    if model.learned and not model.calibrated:
        model = with_free_centres(model)
        start = start.with_parameters(start.parameters.value, model.parameters.std)
    with progress("Calibrating", None, "round") as advance:
        for done in range(TUNING.rounds):
            if done:
                tracks, keyframes = _coarse(start, trials, options)
            noise = learn_noise(start, stated, tracks, pooled=not done) if learn else stated
            shared = learn_noise(start, stated, tracks, pooled=True) if learn else stated
            start = with_noise(start, shared)
            values, covariance, moved = _refine(model, start, keyframes, options, prior)
            start = with_noise(with_constants(start, values), noise)
            advance(1)
            if done and moved < TUNING.skin_settled:
                break
    return Calibration(with_constants(start, values, covariance).replace(mount="skin"), covariance)


def _coarse(
    model: Model, trials: Sequence[Observations], options: Options
) -> tuple[list[Track], list[Keyframes]]:
    """Coarse passes, and keyframes of which a brief trial, such as a static one, has its share."""
    options, frames = options._replace(calibrate=False), np.array([len(t.times) for t in trials])
    shares = np.ceil(TUNING.skin_keyframes * (frames / frames.sum() + 1 / len(trials)) / 2)
    pairs = zip(trials, 2 * shares.astype(int), strict=True)
    tracks = list(spread(lambda own: coarse_pass(model, own[0], options, own[1]), pairs))
    parts = zip(trials, tracks, shares.astype(int), strict=True)
    return tracks, [choose_keyframes(model, *part) for part in parts]


def _refine(
    model: Model, start: Model, trials: Sequence[Keyframes], options: Options, prior: SkinPrior
) -> tuple[Array, Array, float]:
    """The constants, their covariance, and the farthest that one moved, in standard errors.

    `model` has the prior, and `start` the noise and the values to start from.
    """
    body, constant = linkage(start), model.parameters.constant
    soft = soften(with_noise(model, sensor_noise(start) * _firmness(model)), body, prior)
    keyframes, m = soft_keyframes(model, soft, trials), len(constant)
    poses = np.concatenate([trial.poses for trial in trials])
    turned = swings(body.sides, attitudes(Animator(start), poses))
    reduce = Reducer(SlopeAssembler(soft, turned, prior.gap_slide * body.reach, options.saturation))
    std, slopes, count = reduce.std[:m], np.eye(len(reduce.std) - m), len(keyframes.times)
    first = (start.parameters.value[constant] - reduce.mean[:m]) / std
    here = reduce(np.append(first, np.zeros(len(slopes))), [keyframes])
    if (sound := without_stray_frames(here, 1.0, trials)) is not None:
        here = reduce(here.z, sound)
    precision = block_diag(np.linalg.inv(model.covariance / np.outer(std, std)), slopes)
    posterior = Posterior(precision, weight=1 / count)
    if model.learned:
        effect = np.pad(centre_shifts(start, body) * std, [(0, 0), (0, len(slopes))])
        hessian, descent = posterior.equations(here)
        gain = np.linalg.solve(hessian, effect.T).T
        factor, towards = shape_factor(body, turned, gain @ descent, gain @ effect.T, prior)
        pull = effect.T @ (towards + factor @ effect @ here.z)
        posterior = Posterior(precision + effect.T @ factor @ effect, pull, 1 / count)
    least = TUNING.skin_gain * len(body.sides) ** 0.5
    schedule = Schedule(TUNING.stiff, TUNING.pose_damping, poor=0.25, good=0.6)
    here = posterior.minimise(reduce, here, TUNING.pose_damping, schedule, lambda *_: least)[0]
    covariance = np.linalg.inv(posterior.equations(here)[0])[:m, :m]
    moved = float((np.abs(here.z[:m] - first) / np.sqrt(covariance.diagonal())).max())
    return reduce.mean[:m] + std * here.z[:m], covariance * np.outer(std, std), moved


def _firmness(model: Model) -> Array:
    """The share of each sensor's noise that is kept. Only a cluster has a pose of its own."""
    clustered = {m for segment in model.segments for m in segment.markers if segment.markers[2:]}
    return np.where([sensor.name in clustered for sensor in model.sensors], *TUNING.firm_markers)
