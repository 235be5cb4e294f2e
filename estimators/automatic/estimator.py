"""The default method: no model in, a calibrated skeleton and its motion out."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from estimators.automatic.doubt import with_structure
from estimators.automatic.frames import segment_frames
from estimators.automatic.modelling import describe
from estimators.automatic.naming import name_parts
from estimators.automatic.warnings import structure_warnings
from estimators.gauss_newton import GaussNewtonEKF
from estimators.gauss_newton.skin.prior import SKIN, SkinPrior
from estimators.interface import Estimator
from estimators.pins import Pins, read_pins
from estimators.skeleton_search.learning import Learned, learn_skeleton
from estimators.skeleton_search.sampling import all_markers
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.labels import match_labels
from kinefit.language import compile_model
from kinefit.model import Model
from kinefit.recording import Recording

_LEAST_FRAMES = 10


@dataclass
class Automatic(Estimator):
    """Learn segments and joints from the markers, then run the Gauss-Newton EKF on that model.

    Attributes:
        segments: segment -> markers that must ride on it, or a YAML file of that.
        mount, skin_prior: as for `GaussNewtonEKF`.
    """

    segments: Pins | None = None
    _: KW_ONLY
    mount: Literal["skin", "rigid"] | None = None
    skin_prior: SkinPrior = SKIN

    def estimate(self, recording: Recording) -> Estimate:
        """The skeleton of one trial, and its motion."""
        return self.estimate_trials([recording])[0]

    def estimate_trials(self, recordings: Sequence[Recording]) -> list[Estimate]:
        """One skeleton from all the trials of a subject, and its motion in each."""
        learned, model, joints = self._learn(recordings)
        warnings = structure_warnings(learned, joints)
        tracker = GaussNewtonEKF(model, mount=self.mount, skin_prior=self.skin_prior)
        return [
            with_structure(estimate, learned, joints).replace(
                method="automatic",
                settings=self.settings(),
                warnings=(*warnings, *estimate.warnings),
            )
            for estimate in tracker.estimate_trials(recordings)
        ]

    def learn(self, recordings: Sequence[Recording]) -> Model:
        """The skeleton alone, as a model that is yet to be calibrated.

        Args:
            recordings: trials of one subject, with the same labels.

        Returns:
            A model for `GaussNewtonEKF`.
        """
        return self._learn(recordings)[1]

    def _learn(self, recordings: Sequence[Recording]) -> tuple[Learned, Model, dict[int, str]]:
        """The skeleton, its model, and its joints' names by number."""
        if not recordings:
            raise InputError("there is no recording to learn from")
        for recording in recordings:
            self.require(recording, frames=_LEAST_FRAMES)
        labels = all_markers(recordings)[0]
        groups = {} if self.segments is None else read_pins(self.segments, labels)
        pins = {label: number for number, own in enumerate(groups.values()) for label in own}
        learned = learn_skeleton(recordings, pins)
        skeleton, data = learned.skeleton, learned.data
        found = match_labels(list(pins), learned.labels)
        given = {learned.labels.index(own): [*groups][pins[label]] for label, own in found.items()}
        frames = segment_frames(skeleton, data.noise)
        names = name_parts(skeleton, frames, learned.labels, given)
        bodies = dict(zip(frames, describe(skeleton, data, frames, names), strict=True))
        for label, (segment, local) in learned.passengers.items():
            place = {"value": frames[segment].place(local), "std": data.spacing}
            bodies[segment]["markers"][label] = place | {"noise": data.noise}
        if learned.keypoints:
            _hold_in_points(bodies.values(), data.noise)
        joints = {
            skeleton.joint_between(segment, frame.parent): names.joints[segment]
            for segment, frame in frames.items()
            if frame.parent >= 0
        }
        # Keypoints are the joints, so the body's shape has nothing to add to them.
        about = {"name": "learned", "learned": not learned.keypoints}
        return learned, compile_model(about | {"bodies": [*bodies.values()]}), joints


def _hold_in_points(bodies: Iterable[dict[str, Any]], noise: float) -> None:
    """Keep calibration from parting a joint and the keypoint that it lies in."""
    for body in bodies:
        for place in filter(None, [body["joint"].get("at"), *body["markers"].values()]):
            place["std"] = np.minimum(place["std"], noise / 2)
