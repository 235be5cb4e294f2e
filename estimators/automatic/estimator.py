"""The default method: no model in, a calibrated skeleton and its motion out."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import compress
from typing import Literal

from estimators.automatic.static_trials import are_static, with_static_markers
from estimators.gauss_newton import GaussNewtonEKF
from estimators.gauss_newton.skin.prior import SKIN, SkinPrior
from estimators.interface import Estimator
from estimators.pins import Pins, read_pins
from estimators.sources.learned.sampling import all_markers
from estimators.sources.learned.subject import learn_subject
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.labels import match_labels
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
        subject = learn_subject(moving, groups)
        model = subject.model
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
            subject.annotate(found[recording]).replace(method="automatic", settings=self.settings())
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
        return _with_static(learn_subject(moving, groups).model, static, groups)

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
