"""The Gauss-Newton EKF behind the common interface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, Literal

import numpy as np

from estimators.gauss_newton.calibration.keyframes import choose_keyframes
from estimators.gauss_newton.calibration.passes import (
    Calibration,
    calibrate,
    coarse_pass,
    frames_stand_alone,
    is_inertial,
    with_constants,
)
from estimators.gauss_newton.extensions import with_soft_tissue
from estimators.gauss_newton.fast.tracker import applies, fast_coarse_pass, fast_track
from estimators.gauss_newton.filtering.filter import Filter, Options
from estimators.gauss_newton.filtering.measurement_noise import (
    learn_noise,
    sensor_noise,
    with_noise,
)
from estimators.gauss_newton.filtering.observations import Observations, require_match
from estimators.gauss_newton.filtering.process_noise import ProcessNoise
from estimators.gauss_newton.filtering.tracking import Track, track
from estimators.gauss_newton.results import METHOD, add_constants, describe, with_lasting_errors
from estimators.gauss_newton.skin.calibration import refine_on_any_mount
from estimators.gauss_newton.skin.compensation import compensate, is_compensated
from estimators.gauss_newton.skin.prior import SKIN, SkinPrior
from estimators.gauss_newton.stream import Stream
from estimators.gauss_newton.tuning import TUNING
from estimators.gauss_newton.warnings import fit_warnings
from estimators.inertial.alone import stand_alone, track_alone
from estimators.interface import Estimator
from estimators.sources.choice import choose_source
from kinefit.compiled import single_thread
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import Animator
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.recording import Recording

_ORDERS = {"learned": 1, "random_walk": 1, "minimum_jerk": 3}
_NOISES = ("batch", "online", "fixed")


@dataclass
class GaussNewtonEKF(Estimator):
    """Todorov's estimator: poses, constants and their errors from any mix of sensors.

    Attributes:
        model: the joints and sensors, as from `kinefit.load_model`.
        calibrate: estimate the model's uncertain constants; otherwise hold them fixed.
        smooth: use later frames too; otherwise each pose is the causal filter's.
        refine: estimate the constants in a batch over whole trials; otherwise in the filter.
        dynamics: "random_walk" (eq. 4); "minimum_jerk" (eq. 6), which inertial sensors imply; or
            "learned": the motion's own spectrum wherever markers alone fix the pose, which is
            several times faster, and the random walk elsewhere.
        iterations: the most Gauss-Newton steps in a frame. One is the plain EKF.
        noise: learn the sensors' noise in a "batch", or "online", or keep it "fixed".
        gate: the residual, in standard deviations, beyond which a sample may be an outlier;
            None keeps every sample.
        saturation: c, in metres, of the robust position residual c tanh(r / c).
        restart: search for the pose at the first frame and whenever tracking is lost.
        relax: let unobserved joints drift back toward rest, which bounds their errors.
        soft_tissue: let each marker slide linearly with the joints next to it.
        mount: whether the markers ride on "skin" or are "rigid". None takes the model's word, or
            else tells from the data; a person is on skin unless the data prove otherwise.
        skin_prior: what skin does, and where joints lie beneath it.
    """

    model: Model
    _: KW_ONLY
    calibrate: bool = True
    smooth: bool = True
    refine: bool = True
    dynamics: Literal["learned", "random_walk", "minimum_jerk"] = "learned"
    iterations: int = 10
    noise: Literal["batch", "online", "fixed"] = "batch"
    gate: float | None = 8.0
    saturation: float | None = None
    restart: bool = True
    relax: bool = True
    soft_tissue: bool = False
    mount: Literal["skin", "rigid"] | None = None
    skin_prior: SkinPrior = SKIN
    _stream: Stream | None = field(default=None, init=False, repr=False, compare=False)

    @classmethod
    def published(cls, model: Model, **changes: Any) -> GaussNewtonEKF:
        """The causal filter of the paper, with none of the additions.

        Three things still differ. A varying ball joint steps in its own frame, since a rotation
        vector is singular at a full turn. Learned noise (eq. 17-18) includes J S J', without which
        it collapses. Iteration ends at a gain of 0.1%, where the paper's ends at 1%.

        Args:
            model: as for the constructor.
            changes: any of its settings, in place of the paper's.

        Returns:
            The estimator.
        """
        additions = dict.fromkeys(["smooth", "refine", "restart", "relax"], False)
        papers = {"dynamics": "random_walk", "noise": "fixed", "gate": None, "mount": "rigid"}
        return cls(model, **{**additions, **papers, **changes})

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(sensor.kind for sensor in self.model.sensors)) or ("position",)

    def estimate(self, recording: Recording) -> Estimate:
        """Everything about one trial."""
        return self.estimate_trials([recording])[0]

    def estimate_trials(self, recordings: Sequence[Recording]) -> list[Estimate]:
        """Several trials of one subject, with one set of constants."""
        options = self._options()
        for recording in recordings:
            self.require(recording)
        subject = choose_source(self.model, recordings, calibrate=self.calibrate)
        model = self._prepared(subject.model)
        if self.smooth and self.relax and stand_alone(model):
            with single_thread():
                return [self.finish(track_alone(model, r, METHOD), r) for r in recordings]
        trials = [Observations(model, recording) for recording in recordings]
        for trial in trials:
            require_match(model, trial.recording, trial.shown)
        with single_thread():
            if self.calibrate and not (self.smooth or self.refine) and len(trials) == 1:
                estimates = [self._self_calibrating(model, trials[0], options)]
            else:
                batch = partial(refine_on_any_mount, prior=self.skin_prior) if self.refine else None
                found = calibrate(model, trials, options, batch, self.noise == "batch")
                estimates = self._with_constants_fixed(found, trials, options)
        estimates = list(map(subject.annotate, estimates))
        estimates = [self.finish(e, r) for e, r in zip(estimates, recordings, strict=True)]
        return [
            estimate.replace(warnings=(*estimate.warnings, *fit_warnings(estimate, trial, model)))
            for estimate, trial in zip(estimates, trials, strict=True)
        ]

    def step(self, recording: Recording) -> Estimate:
        """The causal estimate of the next frame, or frames, of a stream.

        Nothing is smoothed or refined, and noise that is not fixed is learned online.

        Args:
            recording: one or more frames, later than those of the last call.

        Returns:
            An estimate of those frames alone.
        """
        if self._stream is None:
            options = self._options()._replace(learn_noise=self.noise != "fixed")
            subject = choose_source(self.model, [recording], calibrate=self.calibrate)
            self._stream = Stream(self._prepared(subject.model), options)
        return self._stream.step(recording)

    def reset(self) -> None:
        """Forget the stream, so that the next `step` starts another."""
        self._stream = None

    def _options(self) -> Options:
        if not isinstance(self.model, Model):
            raise InputError(
                f"model must be a Model, as from kinefit.load_model, not {self.model!r}"
            )
        if not (self.model.sensors or self.model.opensim) or not self.model.coordinates:
            raise InputError(f"model {self.model.name!r} needs a sensor and a varying joint")
        if self.dynamics not in _ORDERS:
            raise unknown("dynamics", self.dynamics, _ORDERS)
        if self.noise not in _NOISES:
            raise unknown("noise setting", self.noise, _NOISES)
        for name in ("iterations", "gate", "saturation"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name} must be above zero, not {getattr(self, name)}")
        return Options(
            calibrate=self.calibrate,
            order=3 if is_inertial(self.model).any() else _ORDERS[self.dynamics],
            iterations=self.iterations,
            gate=self.gate,
            saturation=self.saturation,
            restart=self.restart,
            relax=self.relax,
            learn_noise=self.noise == "online",
        )

    def _prepared(self, model: Model) -> Model:
        model = model.replace(mount=self.mount) if self.mount else model
        return with_soft_tissue(model) if self.soft_tissue and self.calibrate else model

    def _self_calibrating(self, model: Model, trial: Observations, options: Options) -> Estimate:
        """One causal pass with the constants in the state, as in the paper."""
        if self.noise == "batch":
            learned = calibrate(model, [trial], options, batch=None, learn=True).model
            model = with_noise(model, sensor_noise(learned))
        engine = Filter(model, options)
        tracked = track(model, engine, trial)
        estimate = describe(Animator(model, trial.labels), trial, tracked, options.order)
        own = slice(options.order * len(model.coordinates), len(engine.tree.parameter))
        covariance = engine.memory.covariance[own, own]
        model = with_constants(with_noise(model, engine.noise), tracked.states[-1, own], covariance)
        return add_constants(estimate, Calibration(model, covariance))

    def _with_constants_fixed(
        self, found: Calibration, trials: Sequence[Observations], options: Options
    ) -> list[Estimate]:
        options, model = options._replace(calibrate=False), found.model
        if not ((self.smooth or self.noise == "batch") and frames_stand_alone(model, trials)):
            return list(spread(lambda trial: self._track(found, trial, None, options), trials))
        stated = sensor_noise(model)
        for _ in range(2):  # again if the noise was far from what was stated
            coarse = list(spread(partial(self._coarse_pass, model, options), trials))
            if self.noise == "batch" and found.covariance is None:
                model = with_noise(model, learn_noise(model, stated, coarse))
            if np.abs(np.log(sensor_noise(model) / stated)).max() <= np.log(3):
                break
        found = found._replace(model=model)
        pairs = zip(trials, coarse, strict=True)
        return list(spread(lambda pair: self._track(found, *pair, options), pairs))

    def _is_fast(self, model: Model, trial: Observations, options: Options) -> bool:
        return self.dynamics == "learned" and self.smooth and applies(model, trial, options)

    def _coarse_pass(self, model: Model, options: Options, trial: Observations) -> Track:
        least, fast = TUNING.coarse_frames // 2, self._is_fast(model, trial, options)
        found = fast_coarse_pass(model, trial, options, least) if fast else None
        return found or coarse_pass(model, trial, options, least, whole=True)

    def _new_filter(
        self, model: Model, trial: Observations, coarse: Track | None, options: Options
    ) -> tuple[Filter, ProcessNoise | None]:
        engine = Filter(model, options)
        if not self.smooth or coarse is None or len(coarse.frames) < TUNING.settling:
            return engine, None
        motion = ProcessNoise(engine, trial, coarse)
        if options.order == 3:
            motion.scale_for_jerk(model, trial, options)
        motion.guide(engine)
        return engine, motion

    def _track(
        self, found: Calibration, trial: Observations, coarse: Track | None, options: Options
    ) -> Estimate:
        new_filter = partial(self._new_filter, found.model, trial, coarse, options)
        if coarse and self._is_fast(found.model, trial, options):
            gate = options.gate or TUNING.gate
            tracked = fast_track(found.model, trial, coarse, gate, new_filter)
        else:
            engine, motion = new_filter()
            tracked = track(found.model, engine, trial, smoothed=self.smooth, motion=motion)
            if options.learn_noise:
                found = found._replace(model=with_noise(found.model, engine.noise))
        if self.smooth and is_compensated(found.model):
            few = choose_keyframes(found.model, trial, tracked, 3 * TUNING.skin_keyframes)
            poses = tracked.states[:, : few.poses.shape[1]]
            compensate(found.model, few, trial.times, poses, self.skin_prior)
        estimate = describe(Animator(found.model, trial.labels), trial, tracked, options.order)
        if self.smooth or found.covariance is not None:
            estimate = with_lasting_errors(estimate, found, trial, tracked, self.skin_prior)
        return add_constants(estimate, found)
