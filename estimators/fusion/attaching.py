"""From a fit of the markers to a model that carries the trial's other sensors too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.fusion.keypoints import seat, views_by_keypoint
from estimators.fusion.orientations import Alignment, align, marked_attitudes, misses
from estimators.fusion.tuning import TUNING
from estimators.inertial.attitude import find_attitude
from estimators.sources.subject import Assignment, Subject
from kinefit.anatomy import bodies_by_part, part_named
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.marker_map import MarkerMap
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.parts import Joint, Sensor
from kinefit.recording import Recording

_MOUNT = "/fused"  # ends the name of each joint that fusion adds


@dataclass(frozen=True)
class Fused(Subject):
    """Another source's subject with more sensors. Its recordings have them in the model's terms:
    orientations in the lab's axes, and keypoints as a lens with no distortion would see them.

    Attributes:
        marked: the subject with its markers alone.
        sensors: for the diagnostics, each added sensor's segment and how well it follows it.
    """

    marked: Subject | None = None
    sensors: Sequence[dict[str, Any]] = ()

    def annotate(self, estimate: Estimate, **more: Any) -> Estimate:
        """The estimate with both sources' warnings, and the sensors as `fused`."""
        assert self.marked is not None
        estimate = replace(self.marked, assignments=self.assignments).annotate(estimate, **more)
        return estimate.replace(
            warnings=(*estimate.warnings, *self.warnings),
            diagnostics={**estimate.diagnostics, "fused": list(self.sensors)},
        )


def without_fused(model: Model) -> Model:
    """A saved model less the sensors that fusion added, whose worlds each session sets anew."""
    added = {joint.name for joint in model.joints if joint.name.endswith(_MOUNT)}
    if not added:
        return model
    joints = [joint for joint in model.joints if joint.name not in added]
    return model.replace(joints=joints, sensors=[s for s in model.sensors if s.joint not in added])


def with_attitudes(recording: Recording) -> Recording:
    """Each gyroscope and accelerometer that comes with no orientation, turned into one."""
    rates, forces = dict(recording.gyroscopes), dict(recording.accelerometers)
    found = dict(recording.orientations)
    for name in [name for name in rates if name in forces and name not in found]:
        seen = np.isfinite(rates[name][:, 0])
        if min(seen.sum(), np.isfinite(forces[name][:, 0]).sum()) > 1:
            rotation = find_attitude(recording.times, rates.pop(name), forces.pop(name)).rotation
            found[name] = np.where(seen[:, None], rotation.as_quat(scalar_first=True), np.nan)
    return recording.replace(orientations=found, gyroscopes=rates, accelerometers=forces)


def attach(
    subject: Subject,
    first: Sequence[Estimate],
    pinned: MarkerMap,
    cameras: Sequence[CalibratedCamera],
) -> Fused:
    """The subject with each orientation and keypoint that its model lacks, where it follows a
    segment. `first` is the fit of each trial with that model, and `pinned` the user's map."""
    builder = _Builder(subject, first)
    for label in builder.spare("orientation"):
        if label not in pinned or pinned[label] is not None:
            builder.add_orientation(label, pinned.get(label))
    if cameras and builder.spare("image"):
        builder.add_keypoints(cameras)
    rows = [Assignment(row["label"], row["segment"], None, row["basis"]) for row in builder.rows]
    worn = [row for row in rows if row.label not in builder.recordings[0].image_points]
    return Fused(
        subject.model.replace(joints=builder.joints, sensors=builder.sensors),
        [*subject.assignments, *(worn if subject.assignments else ())],
        builder.warnings,
        builder.recordings,
        marked=subject,
        sensors=builder.rows,
    )


class _Builder:
    """The model's parts and the recordings, as sensors are added to them."""

    def __init__(self, subject: Subject, first: Sequence[Estimate]) -> None:
        self.model, self.first = subject.model, first
        self.joints, self.sensors = list(self.model.joints), list(self.model.sensors)
        self.recordings = list(subject.recordings)
        self.attitudes = list(map(marked_attitudes, first, self.recordings))
        self.rows: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def spare(self, kind: str) -> list[str]:
        """The channels of this kind that none of the model's sensors explains."""
        labels = dict.fromkeys(x for recording in self.recordings for x in recording.channels(kind))
        own = [sensor.name for sensor in self.model.sensors if sensor.kind == kind]
        return [label for label in labels if label not in match_labels(own, labels).values()]

    def add_orientation(self, label: str, pinned: str | None) -> None:
        """Put a sensor on the segment that the map, its name or its motion gives."""
        trials = [i for i in range(len(self.first)) if label in self.recordings[i].orientations]
        if not trials:
            return
        missed = misses(self.recordings[trials[0]].orientations[label], self.attitudes[trials[0]])
        named = pinned or self._named(label)
        likeliest = min(missed, key=missed.__getitem__, default=None)
        segment = named or likeliest
        if segment is None or likeliest is None or segment not in missed:
            self.warnings.append(
                f"{label} is never seen with the markers of {segment or 'a segment'}, "
                "so its mount is unknown."
            )
            return
        found = {i: self._aligned(i, label, segment) for i in trials}
        best = found[trials[0]]
        # With no name, the segment must explain most of the sensor's motion.
        if best.miss > min(TUNING.worst_miss, np.inf if named else best.swing / 2):
            self.warnings.append(
                f"{label} does not follow {segment}{'' if named else ' or any other segment'}: it "
                f"misses by {np.degrees(best.miss):.0f}°. Check that it is on the trial's clock; "
                "--markers MAP.yaml gives its segment."
            )
            return
        if missed[segment] > 2 * missed[likeliest] and best.miss > best.swing / 4:
            self.warnings.append(
                f"{label} is said to be on {segment}, but moves with {likeliest}, so it is left "
                "out. --markers MAP.yaml gives its segment."
            )
            return
        for i, own in found.items():
            orientations = {**self.recordings[i].orientations, label: own.turned}
            self.recordings[i] = self.recordings[i].replace(orientations=orientations)
        mount = self._mounted(label, "R", segment, best.mount.as_rotvec(), TUNING.mount)
        self.sensors.append(
            Sensor(label, "orientation", mount, noise=max(best.miss / 3**0.5, 1e-3))
        )
        basis = "map" if pinned else "label" if named else "motion"
        row = {"label": label, "segment": segment, "basis": basis, "miss_rad": best.miss}
        self.rows.append(row | {"world": best.world.as_rotvec().tolist()})

    def add_keypoints(self, cameras: Sequence[CalibratedCamera]) -> None:
        """Put each keypoint of the first trial where its rays meet a segment."""
        recording, estimate = self.recordings[0], self.first[0]
        keypoints, pixels = views_by_keypoint(recording, cameras), dict(recording.image_points)
        seats = {
            name: seat(views, estimate, self.attitudes[0]) for name, views in keypoints.items()
        }
        if 4 * sum(found is not None for found in seats.values()) < max(len(seats), 1):
            raise InputError(
                "the keypoints do not lie on the body that the markers show. The cameras' "
                "calibration must be in the markers' axes and in metres, their files in its "
                "order, and both on one clock"
            )
        for name, found in seats.items():
            if found is None:
                continue
            mount = self._mounted(name, "T", found.segment, found.place, TUNING.keypoint_offset)
            for label, camera, points in keypoints[name]:
                pixels[label] = points * camera.lens[:2] + camera.lens[2:]
                depth = np.median(camera.to_camera(estimate.poses[found.segment][:, :3])[:, 2])
                noise = max(camera.focal * found.miss / abs(depth) / 2**0.5, 0.1)
                pose = (*camera.rotation, *camera.translation)
                self.sensors.append(
                    Sensor(label, "image", mount, noise=noise, value=camera.lens, camera=pose)
                )
                row = {"label": label, "segment": found.segment, "basis": "motion"}
                self.rows.append(row | {"miss_m": found.miss})
        self.recordings[0] = recording.replace(image_points=pixels)

    def _named(self, label: str) -> str | None:
        names, stem = [body.name for body in self.model.bodies], label.removesuffix("_imu")
        if self.model.learned:  # whose names say nothing of anatomy
            return None
        part = part_named(label)
        return match_labels([stem], names).get(stem) or (part and bodies_by_part(names).get(part))

    def _aligned(self, trial: int, label: str, segment: str) -> Alignment:
        recording, up = self.recordings[trial], -np.array(self.model.gravity)
        attitude = self.attitudes[trial][segment]
        return align(
            recording.times, recording.orientations[label], attitude, up / np.linalg.norm(up)
        )

    def _mounted(self, name: str, kind: str, segment: str, value: Array, std: float) -> str:
        frame = next(body.frame for body in self.model.bodies if body.name == segment)
        joint = f"{name}/{'turn' if kind == 'R' else 'at'}{_MOUNT}"
        self.joints.append(Joint(joint, kind, frame, "constant", value=tuple(value), std=std))
        return joint
