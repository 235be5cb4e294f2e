"""The default method: no model in, a calibrated skeleton and its motion out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.automatic.frames import segment_frames
from estimators.automatic.modelling import describe
from estimators.automatic.naming import name_parts
from estimators.automatic.warnings import body_warnings, motion_warnings
from estimators.gauss_newton import GaussNewtonEKF
from estimators.interface import Estimator
from estimators.pins import Pins, read_pins
from estimators.skeleton_search.keyframes import keyframes
from estimators.skeleton_search.sampling import Sample, sample
from estimators.skeleton_search.search import Search
from kinefit.arrays import Array
from kinefit.compiled import single_thread
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.language import compile_model
from kinefit.model import Model
from kinefit.recording import Recording

_LEAST_FRAMES = 10
_LEAST_MARKERS = 3


@dataclass
class Automatic(Estimator):
    """Learn segments and joints from the markers, then run the Gauss-Newton EKF on that model.

    Attributes:
        segments: segment -> markers that must ride on it, or a YAML file of that.
    """

    segments: Pins | None = None

    def estimate(self, recording: Recording) -> Estimate:
        """The skeleton of one trial, and its motion."""
        return self.estimate_trials([recording])[0]

    def estimate_trials(self, recordings: Sequence[Recording]) -> list[Estimate]:
        """One skeleton from all the trials of a subject, and its motion in each."""
        model, warnings = self._learn(recordings)
        return [
            estimate.replace(
                method="automatic",
                settings=self.settings(),
                warnings=(*warnings, *estimate.warnings),
            )
            for estimate in GaussNewtonEKF(model).estimate_trials(recordings)
        ]

    def learn(self, recordings: Sequence[Recording]) -> Model:
        """The skeleton alone, as a model that is yet to be calibrated."""
        return self._learn(recordings)[0]

    def _learn(self, recordings: Sequence[Recording]) -> tuple[Model, list[str]]:
        chosen = self._sample(recordings)
        pins, pinned_names = self._pins(chosen.labels)
        with single_thread():
            search = Search(keyframes(chosen), pins)
            skeleton = search.run()
        frames = segment_frames(skeleton, search.data.noise)
        names = name_parts(skeleton, frames, chosen.labels, pinned_names)
        bodies = describe(skeleton, search.data, frames, names)
        joints = {
            skeleton.joint_between(segment, frame.parent): names.joints[segment]
            for segment, frame in frames.items()
            if frame.parent >= 0
        }
        duration = sum(float(np.ptp(recording.times)) for recording in recordings)
        warnings = motion_warnings(skeleton, joints, duration, chosen.stretched)
        warnings += body_warnings(skeleton, chosen.labels)
        return compile_model({"name": "learned", "bodies": bodies}), warnings

    def _sample(self, recordings: Sequence[Recording]) -> Sample:
        if not recordings:
            raise InputError("there is no recording to learn from")
        for recording in recordings:
            self.require(recording, frames=_LEAST_FRAMES)
        chosen = sample(recordings)
        places = chosen.positions.swapaxes(0, 1)
        distinct = len({np.nan_to_num(own).tobytes() for own in places})
        if distinct < _LEAST_MARKERS:
            raise InputError(
                f"{recordings[0].source or 'the recording'}: too few markers ({distinct}); a "
                f"skeleton takes {_LEAST_MARKERS} in different places, seen together in 3 frames"
            )
        return chosen

    def _pins(self, labels: list[str]) -> tuple[Array, dict[int, str]]:
        """Each marker's pinned group or -1, and for pinned markers the name of their segment."""
        pins, names = np.full(len(labels), -1), {}
        groups = {} if self.segments is None else read_pins(self.segments, labels)
        for group, (name, own) in enumerate(groups.items()):
            for marker in map(labels.index, own):
                pins[marker], names[marker] = group, name
        return pins, names
