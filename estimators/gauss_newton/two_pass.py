"""Todorov's estimator under the protocol by which his paper scores it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import numpy as np

from estimators.gauss_newton.estimator import GaussNewtonEKF
from estimators.interface import Estimator
from estimators.sources.template import adapt
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.model import Model
from kinefit.recording import Recording


class Passes(NamedTuple):
    """The causal filter learning the constants, then tracking again with them held."""

    learning: Estimate
    tracking: Estimate


@dataclass
class TwoPassEKF(Estimator):
    """One causal pass learns the constants, and a second tracks with them held.

    Attributes:
        model: the joints and sensors, as from `kinefit.load_model`.
        calibrate: without it there is only the second pass.
        noise: adapt the sensors' noise in a "batch" (eq. 17) or "online" (eq. 18), or keep it
            "fixed".
        saturation: c, in metres, of the paper's robust residual c tanh(r / c); None is quadratic.
        smooth: follow the second pass with a smoother, which the paper does not do.
    """

    model: Model
    _: KW_ONLY
    calibrate: bool = True
    noise: Literal["batch", "online", "fixed"] = "batch"
    saturation: float | None = 0.05
    smooth: bool = False

    @property
    def needs(self) -> tuple[str, ...]:
        return GaussNewtonEKF(self.model).needs

    def estimate(self, recording: Recording) -> Estimate:
        """The second pass's motion, with the first pass's constants and their errors."""
        return self.estimate_trials([recording])[0]

    def estimate_trials(self, recordings: Sequence[Recording]) -> list[Estimate]:
        """Several trials of one subject, with one set of constants."""
        passes, keys = self.passes(recordings), ("model", "bones", "constants", "constants_std")
        learned = {key: getattr(passes[-1].learning, key) for key in keys}
        return [
            self.finish(
                second.replace(**learned, history=first.history, history_std=first.history_std),
                recording,
            )
            for (first, second), recording in zip(passes, recordings, strict=True)
        ]

    def passes(self, recordings: Sequence[Recording]) -> list[Passes]:
        """Both passes over each trial. The first goes through the trials in turn."""
        model = adapt(self.model, recordings) if self.model.template else self.model
        if not self.calibrate:
            only = (
                self._run(model, r, calibrate=False, noise=self.noise, smooth=self.smooth)
                for r in recordings
            )
            return [Passes(found, found) for found in only]
        first = []
        for recording in recordings:
            first.append(self._run(model, recording, noise=self.noise))
            model = first[-1].model or model
        second = (self._run(model, r, calibrate=False, smooth=self.smooth) for r in recordings)
        return list(map(Passes, first, second))

    def _run(self, model: Model, recording: Recording, **settings: object) -> Estimate:
        """A saturated residual pulls at nothing far off, so it needs a pose to start from."""
        if self.saturation is None:
            return GaussNewtonEKF.published(model, **settings).estimate(recording)
        plain = GaussNewtonEKF.published(model, calibrate=False, restart=True)
        seen = np.isfinite(recording.positions[..., 0]).sum(axis=1)
        start = int(np.argmax(2 * seen >= seen.max()))
        motion = plain.estimate(recording.select(slice(start, start + 1))).motion
        assert motion is not None
        robust = GaussNewtonEKF.published(
            _posed(model, motion[-1]), saturation=self.saturation, **settings
        )
        found = robust.estimate(recording)
        rest = model.parameters.value[model.parameters.varying]
        return found.replace(model=_posed(found.model or model, rest))


def _posed(model: Model, pose: Array) -> Model:
    value = model.parameters.value.copy()
    value[model.parameters.varying] = pose
    return model.with_parameters(value)
