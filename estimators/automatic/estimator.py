"""The default method: no model in, a calibrated skeleton and its motion out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.automatic import keyframes as kf
from estimators.automatic.modelling import describe
from estimators.automatic.search import Search
from estimators.interface import Estimator
from estimators.pins import Pins, read_pins
from kinefit.compiled import single_thread
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.language import compile_model
from kinefit.model import Model
from kinefit.recording import Recording


@dataclass
class Automatic(Estimator):
    """Learn segments and joints from the markers, then run the Gauss-Newton EKF on that model.

    Attributes:
        segments: segment -> markers that must ride on it, or a YAML file of that.
    """

    segments: Pins | None = None

    def estimate(self, recording: Recording) -> Estimate:
        return self.estimate_trials([recording])[0]

    def estimate_trials(self, recordings: Sequence[Recording]) -> list[Estimate]:
        from estimators.gauss_newton import GaussNewtonEKF

        estimates = GaussNewtonEKF(self._learn(recordings)).estimate_trials(recordings)
        return [e.replace(method="automatic", settings=self.settings()) for e in estimates]

    def _learn(self, recordings: Sequence[Recording]) -> Model:
        for recording in recordings:
            self.require(recording, frames=10)
        labels = recordings[0].labels
        if len(labels) < 3:
            raise InputError(f"{recordings[0].source}: too few markers ({len(labels)}); it takes 3")
        pins, given = np.full(len(labels), -1), {}
        groups = read_pins(self.segments, labels) if self.segments else {}
        for group, (name, own) in enumerate(groups.items()):
            pins[[labels.index(label) for label in own]] = group
            given[labels.index(own[0])] = name
        with single_thread():
            frames = kf.without_outliers(kf.candidates([r.positions for r in recordings]))
            skeleton, data = Search(kf.keyframes(frames[kf.most_varied(frames, 64)]), pins).run()
        return compile_model({"name": "learned", "bodies": describe(skeleton, data, labels, given)})
