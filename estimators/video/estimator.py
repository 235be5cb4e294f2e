"""The method for a detector's keypoints, behind the common interface."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.interface import Estimator
from estimators.riemannian import RiemannianEKF
from estimators.video.agreement import reconcile
from estimators.video.fitting import fit_linkage, fit_person
from estimators.video.flips import is_mirrored, twin
from estimators.video.footage import gather
from estimators.video.inputs import match_keypoints, size_person
from estimators.video.person import KEYPOINTS
from estimators.video.results import describe
from kinefit.compiled import single_thread
from kinefit.estimate import Estimate
from kinefit.finding import Finding
from kinefit.formats.common.files import naming
from kinefit.recording import Recording
from kinefit.rig import Rig, VideoRig


@dataclass
class VideoSmoother(Estimator):
    """A person from one camera or several, or any rig of links from several.

    It fits a model to the image points of all frames: its path, its angles and its lengths.

    Attributes:
        rig: the cameras and the subject. A `Rig`, whose roots and lengths are given, leaves only
            the depths to find, and goes to `RiemannianEKF`.
    """

    rig: VideoRig | Rig

    @property
    def needs(self) -> tuple[str, ...]:
        return ("image",)

    def estimate(self, recording: Recording) -> Estimate:
        """The motion in one recording.

        Args:
            recording: pixels as detected, named CAMERA/KEYPOINT, or KEYPOINT for a single camera.

        Returns:
            Joints in metres in the cameras' world, and for a person the human model's angles.
        """
        self.require(recording)
        if not isinstance(self.rig, VideoRig):
            return self.finish(RiemannianEKF(self.rig).estimate(recording), recording)
        with naming(recording.source or "the recording"), single_thread():
            return self.finish(self._fit(self.rig, recording), recording)

    def settings(self) -> dict[str, Any]:
        if not isinstance(self.rig, VideoRig):
            return {}
        return {"cameras": [camera.name for camera in self.rig.cameras], "height": self.rig.height}

    def _fit(self, rig: VideoRig, recording: Recording) -> Estimate:
        notes: list[str] = []
        findings: list[Finding] = []
        labels = match_keypoints(rig, recording, notes)
        footage = gather(recording, rig.cameras, rig.joints or KEYPOINTS, labels)
        lags = np.zeros((1, recording.frames))
        if len(rig.cameras) > 1:
            footage, lags = reconcile(footage, notes, findings)
        if not rig.links and is_mirrored(footage):
            notes.append("Left and right are exchanged in every camera; that is undone.")
            footage = replace(footage, keypoints=tuple(map(twin, footage.keypoints))).only(
                KEYPOINTS
            )
            labels = [{twin(name): label for name, label in own.items()} for own in labels]
        if rig.links:
            fit = fit_linkage(rig.links, footage)
        else:
            subject = size_person(footage, rig.height, notes)
            fit = fit_person(subject, footage.only(subject.model.markers))
        estimate = describe(fit, rig, recording, labels, lags, findings)
        return estimate.replace(warnings=(*notes, *estimate.warnings))
