"""A recording and a rig, checked against each other."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.video.footage import Footage
from estimators.video.person import JOINTS, KEYPOINTS, TEMPLATE_HEIGHT, build_person, span_ratios
from estimators.video.subject import Subject
from estimators.video.tuning import TUNING
from kinefit.errors import InputError, listed, unknown
from kinefit.formats.keypoints.layouts import in_numbered_order, name_points, openpose_names
from kinefit.kinematics.cameras import CalibratedCamera
from kinefit.labels import match_labels, subjects
from kinefit.recording import Recording
from kinefit.rig import HEIGHTS, VideoRig

Labels = list[dict[str, str]]  # for each camera, keypoint -> its label in the recording
_LEAST_JOINTS = 4
_OUTSIDE = (0.1, 0.5)  # shares of the detections beyond the image: to warn of, and to refuse
_UNITS = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254}


def match_keypoints(rig: VideoRig, recording: Recording, warnings: list[str]) -> Labels:
    """Where each camera's view of each keypoint is."""
    labels = []
    for camera in rig.cameras:
        prefix = f"{camera.name}/"
        own = {k.removeprefix(prefix): k for k in recording.image_points if k.startswith(prefix)}
        if not own and len(rig.cameras) == 1:
            own = {label: label for label in recording.image_points}
        if len(several := [s for s in subjects(own) if s != "single"]) > 1 and not rig.links:
            raise InputError(f"it holds the keypoints of {listed(several)}; pick one by --subject")
        if not own:
            raise InputError(f"no image point is named {prefix}KEYPOINT, for camera {camera.name}")
        names = match_labels(rig.joints, own) if rig.links else _person(own, recording, warnings)
        labels.append({name: own[label] for name, label in names.items()})
        _check_image(camera, recording, list(labels[-1].values()), warnings)
    bare = list(dict.fromkeys(label.rpartition("/")[2] for label in recording.image_points))
    if not rig.links and sum(any(name in own for own in labels) for name in JOINTS) < _LEAST_JOINTS:
        raise InputError(
            f"--rig human needs a person's joints, such as LHip, left_knee or wrist_r, and found "
            f"{listed(bare)}. Rename them, or give a rig file"
        )
    for name in rig.joints:
        if not any(name in own for own in labels):
            if len(several := subjects(bare)) > 1:
                raise InputError(
                    f"it holds the keypoints of {listed(several)}; pick one by --subject"
                )
            raise unknown("keypoint", name, bare)
    return labels


def _person(own: Mapping[str, str], recording: Recording, warnings: list[str]) -> dict[str, str]:
    found = {name: label for label, name in openpose_names(own).items()}
    if not found and (numbered := in_numbered_order(own)):
        points = np.array([recording.image_points[own[label]] for label in numbered])
        found = dict(zip(name_points(points, None, warnings) or (), numbered, strict=False))
    return {name: found[name] for name in KEYPOINTS if name in found}


def _check_image(
    camera: CalibratedCamera, recording: Recording, labels: Sequence[str], warnings: list[str]
) -> None:
    pixels = np.reshape([recording.image_points[label] for label in labels], (-1, 2))
    pixels = pixels[np.isfinite(pixels[:, 0])]
    if not len(pixels):
        warnings.append(f"{camera.name} sees none of the keypoints.")
    elif np.median(np.abs(pixels)) < 1.5 < camera.focal / 10:
        raise InputError(
            f"the keypoints of {camera.name} are shares of the image, not pixels; multiply them "
            "by its width and height"
        )
    elif camera.size:
        share = (np.abs(pixels / camera.size - 0.5) > 0.52).any(axis=1).mean()
        words = (
            f"{share:.0%} of the keypoints of {camera.name} lie outside its image of "
            f"{camera.size[0]:g}x{camera.size[1]:g} pixels; check that size, width first"
        )
        if share > _OUTSIDE[1]:
            raise InputError(words)
        warnings += [f"{words}."] * bool(share > _OUTSIDE[0])


def size_person(footage: Footage, height: float | None, warnings: list[str]) -> Subject:
    """The person at the stated height, or at the one that several cameras show."""
    shown = [name for i, name in enumerate(footage.keypoints) if footage.seen[:, :, i].any()]
    ratios = span_ratios(build_person(shown, TEMPLATE_HEIGHT, 0.0), footage.triangulated())
    if not (ratios > 0).any():
        if height is None:
            warnings.append(
                f"No --height is given, so {TUNING.usual_height} m is assumed; all distances "
                "scale with it."
            )
        error = TUNING.height_error[height is None]
        return build_person(shown, height or TUNING.usual_height, error)
    found = TEMPLATE_HEIGHT * float(np.median(ratios[ratios > 0]))
    if not HEIGHTS[0] < found < HEIGHTS[1]:
        unit = min(_UNITS, key=lambda name: abs(np.log(found * _UNITS[name] / TEMPLATE_HEIGHT)))
        fits = HEIGHTS[0] < found * _UNITS[unit] < HEIGHTS[1]
        remedy = f"if it is in {unit}, give --units {unit}" if fits else "check its unit (--units)"
        raise InputError(f"the calibration makes the person {found:.4g} m tall; {remedy}")
    if height is not None and abs(np.log(found / height)) > 0.15:
        warnings.append(
            f"The cameras make the person about {found:.2f} m tall, not {height:g}, and are "
            "believed; check the height, and the calibration's scale."
        )
    return build_person(shown, found, TUNING.height_error[1])
