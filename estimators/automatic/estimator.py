"""The default method: no model in, a calibrated skeleton and its motion out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import compress
from typing import Any, Literal

import numpy as np

from estimators.automatic.static_trials import are_static, with_static_markers
from estimators.gauss_newton import GaussNewtonEKF
from estimators.gauss_newton.skin.prior import SKIN, SkinPrior
from estimators.interface import Estimator
from estimators.pins import Pins, read_pins
from estimators.sources.learned.doubt import with_structure
from estimators.sources.learned.frames import segment_frames
from estimators.sources.learned.learning import Learned, learn_skeleton
from estimators.sources.learned.modelling import describe
from estimators.sources.learned.naming import name_parts
from estimators.sources.learned.sampling import all_markers
from estimators.sources.learned.warnings import structure_warnings
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.labels import match_labels
from kinefit.language import compile_model
from kinefit.model import Model
from kinefit.recording import Recording

_LEAST_FRAMES = 10
_Groups = Mapping[str, Sequence[str]]  # segment -> the markers pinned to it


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
        moving, static, groups = self._sorted(recordings)
        learned, model, joints = _learn(moving, groups)
        warnings = structure_warnings(learned, joints, sum(np.ptp(r.times) for r in moving))
        tracker = GaussNewtonEKF(model, mount=self.mount, skin_prior=self.skin_prior)
        found = dict(zip(moving, tracker.estimate_trials(moving), strict=True))
        if static:
            model = _with_static(found[moving[0]].model or model, static, groups)
            found = {
                r: own.replace(model=model, segments=model.segments) for r, own in found.items()
            }
            tracker = GaussNewtonEKF(model, calibrate=False, skin_prior=self.skin_prior)
            found |= zip(static, tracker.estimate_trials(static), strict=True)
        return [
            with_structure(found[recording], learned, joints).replace(
                method="automatic",
                settings=self.settings(),
                warnings=(*warnings, *found[recording].warnings),
            )
            for recording in recordings
        ]

    def learn(self, recordings: Sequence[Recording]) -> Model:
        """The skeleton alone, as a model that is yet to be calibrated.

        Args:
            recordings: trials of one subject, with the same labels.

        Returns:
            A model for `GaussNewtonEKF`.
        """
        moving, static, groups = self._sorted(recordings)
        return _with_static(_learn(moving, groups)[1], static, groups)

    def _sorted(
        self, recordings: Sequence[Recording]
    ) -> tuple[list[Recording], list[Recording], _Groups]:
        """The trials to learn from, the static ones, and the pins."""
        if not recordings:
            raise InputError("there is no recording to learn from")
        for recording in recordings:
            self.require(recording)
        labels = all_markers(recordings)[0]
        groups = {} if self.segments is None else read_pins(self.segments, labels)
        static = list(compress(recordings, are_static(recordings)))
        moving = [recording for recording in recordings if recording not in static]
        if not all(match_labels(own, all_markers(moving)[0]) for own in groups.values()):
            moving, static = list(recordings), []  # a pinned segment is seen only standing
        for recording in moving:
            self.require(recording, frames=_LEAST_FRAMES)
        return moving, static, groups


def _with_static(model: Model, static: Sequence[Recording], groups: _Groups) -> Model:
    names = {segment.name for segment in model.segments}
    seats = {label: name for name, own in groups.items() for label in own if name in names}
    for recording in static:
        model = with_static_markers(model, recording, seats)
    return model


def _learn(moving: Sequence[Recording], groups: _Groups) -> tuple[Learned, Model, dict[int, str]]:
    """The skeleton, its model, and its joints' names by number."""
    labels = all_markers(moving)[0]
    pinned = {x: name for name, own in groups.items() for x in match_labels(own, labels).values()}
    learned = learn_skeleton(moving, {x: [*groups].index(name) for x, name in pinned.items()})
    skeleton, data = learned.skeleton, learned.data
    given = {m: pinned[label] for m, label in enumerate(learned.labels) if label in pinned}
    frames = segment_frames(skeleton, data.noise)
    names = name_parts(skeleton, frames, learned.labels, given)
    bodies = dict(zip(frames, describe(skeleton, data, frames, names), strict=True))
    for label, (segment, local) in learned.copies.items():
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
    twins = [[joints[j], joints[k]] for j, k in learned.twins]
    return learned, compile_model(about | {"twins": twins, "bodies": [*bodies.values()]}), joints


def _hold_in_points(bodies: Iterable[dict[str, Any]], noise: float) -> None:
    """Keep calibration from parting a joint and the keypoint that it lies in."""
    for body in bodies:
        for place in filter(None, [body["joint"].get("at"), *body["markers"].values()]):
            place["std"] = np.minimum(place["std"], noise / 2)
