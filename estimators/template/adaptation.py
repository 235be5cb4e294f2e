"""From a template and recordings to the subject's own starting model."""

from collections import Counter
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.template.aliases import find_markers
from estimators.template.fit import TemplateFit, placement
from estimators.template.proportions import overall_size, prior_covariance, resized
from estimators.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import single_thread
from kinefit.errors import InputError
from kinefit.kinematics.animate import frame_poses
from kinefit.labels import match_labels, subjects
from kinefit.language import compile_model, describe_model
from kinefit.model import Model
from kinefit.recording import Recording

_FEWEST_MARKERS, _FEWEST_LANDMARKS = 4, 3


def adapt(model: Model, recordings: Sequence[Recording]) -> Model:
    """The template cut down to the recordings' markers, scaled per segment, and stood upright.

    Markers take the recordings' labels. Limbs with no marker are left out; if the root has none,
    the first segment that has becomes the root. The constants carry the uncertainty that this
    fit leaves, which keeps calibration from following skin movement far from the anatomy. The root
    rests where the first recording starts.
    """
    where = recordings[0].source or "the recording"
    subject = compile_model(_trimmed(model, _labels(model, recordings, where)))
    if (placement(_markers_only(subject)) <= TUNING.landmark_std).sum() < _FEWEST_LANDMARKS:
        raise InputError(
            f"{where}: the model {model.name!r} needs at least {_FEWEST_LANDMARKS} markers on bony "
            "landmarks, since wands and clusters alone do not show the anatomy. Fit with no model"
        )
    points = _spread_frames(subject, recordings)
    if not (size := overall_size(_markers_only(subject), points)) > 0:
        raise InputError(f"{where}: no frame shows enough of the markers of {model.name!r} at once")
    subject = resized(subject, size)
    fitted, poses, strain = _fit(subject, points)
    if strain > TUNING.odd_strain and _fit(subject, -points)[2] < 0.7 * strain:
        raise InputError(
            f"{where}: the markers form the mirror image of the model {model.name!r}. Either the "
            "left and right labels are swapped, or the axes are left-handed: negate one"
        )
    predicted = frame_poses(fitted, poses, [sensor.joint for sensor in fitted.sensors])[:, :, :3]
    misses = np.linalg.norm(predicted - points, axis=2)[np.isfinite(points[:, :, 0])]
    if not strain < TUNING.worst_strain or (misses > TUNING.far * size).mean() > TUNING.most_far:
        raise InputError(
            f"{where}: the markers do not fit the model {model.name!r} in any pose or proportions. "
            "Check their labels, or fit with no model"
        )
    return _upright(subject.replace(joints=fitted.joints), poses)


def _fit(model: Model, points: Array) -> tuple[Model, Array, float]:
    """The fitted model, its poses, and its constants' RMS distance from their prior."""
    model = _markers_only(model)
    covariance, weight = prior_covariance(model), min(1.0, TUNING.effective_frames / len(points))
    with single_thread():
        fit = TemplateFit(model, points)
        poses = fit.find_constants(fit.find_poses(), covariance, weight)
    moved = (fit.value - model.parameters.value)[model.parameters.constant]
    strain = np.sqrt(moved @ np.linalg.solve(covariance, moved) / max(len(moved), 1))
    return model.with_parameters(fit.value, fit.std), poses, float(strain)


def _labels(model: Model, recordings: Sequence[Recording], where: str) -> dict[str, str]:
    """The template's marker -> its label in the first recording that shows it."""
    labels: dict[str, str] = {}
    for recording in recordings:
        shown = compress(recording.labels, np.isfinite(recording.positions[:, :, 0]).any(axis=0))
        labels = find_markers(model.markers, shown) | labels
    if len(labels) < _FEWEST_MARKERS:
        if len(people := subjects(recordings[0].labels)) > 1:
            raise InputError(
                f"{where} holds several subjects, and the model {model.name!r} takes one. "
                f"Choose with --subject: {', '.join(people)}"
            )
        raise InputError(
            f"{where}: {len(labels)} of its labels are markers of the model {model.name!r}, "
            f"which needs at least {_FEWEST_MARKERS}. It knows {', '.join(model.markers)}. "
            "Rename the markers, or fit with no model"
        )
    return labels


def _trimmed(model: Model, labels: dict[str, str]) -> dict[str, Any]:
    """The description of the part of the template that the labelled markers hold."""
    description = describe_model(model.replace(template=False))
    bodies = description.get("bodies", [])
    roots = [body["joint"] for body in bodies if "parent" not in body]
    if len(roots) != 1 or roots[0]["type"] != "free" or {"at", "turn", "rest"} & set(roots[0]):
        raise InputError("a template needs `bodies` with one free root, which rests at the origin")
    kept: list[dict[str, Any]] = []
    parents: Counter[str | None] = Counter()
    for body in reversed(bodies):
        markers = body.get("markers", {})
        body["markers"] = {labels[name]: markers[name] for name in markers if name in labels}
        if body["markers"] or body.get("sensors") or parents[body["name"]]:
            kept.insert(0, body)
            parents[body.get("parent")] += 1
    while not (kept[0]["markers"] or kept[0].get("sensors")) and parents[kept[0]["name"]] == 1:
        del kept[0], kept[0]["parent"]
        kept[0]["joint"] = {key: roots[0][key] for key in roots[0].keys() - {"name", "coordinates"}}
    return description | {"bodies": kept}


def _markers_only(model: Model) -> Model:
    return model.replace(sensors=[sensor for sensor in model.sensors if sensor.kind == "position"])


def _spread_frames(model: Model, recordings: Sequence[Recording]) -> Array:
    """(frames, markers, 3): from each stretch of each recording, the frame that shows most."""
    chosen = []
    for recording in recordings:
        found = match_labels(model.markers, recording.labels)
        positions = recording.select(labels=list(found.values())).positions
        shown = np.isfinite(positions[:, :, 0]).sum(axis=1)
        usable = np.flatnonzero(shown >= max(3, shown.max(initial=0) / 2))
        stretches = np.array_split(usable, max(4, TUNING.keyframes // len(recordings)))
        frames = [own[np.argmax(shown[own])] for own in stretches if len(own)]
        points = np.full((len(frames), len(model.markers), 3), np.nan)
        points[:, [model.markers.index(n) for n in found]] = positions[frames]
        chosen.append(points)
    return np.concatenate(chosen)


def _upright(model: Model, poses: Array) -> Model:
    """Turn the root's z to the axis that the subject stands along, and rest it at `poses[0]`."""
    turns = Rotation.from_rotvec(poses[:, 3:6])
    standing = turns.apply([0.0, 0.0, 1.0]).mean(axis=0)
    up = np.sign(standing) * (np.arange(3) == np.argmax(np.abs(standing)))
    floor = Rotation.align_vectors([up], [[0.0, 0.0, 1.0]])[0]
    description = describe_model(model) | {"gravity": 0.0 - np.linalg.norm(model.gravity) * up}
    rest = [*floor.inv().apply(poses[0, :3]), *(floor.inv() * turns[0]).as_rotvec()]
    description["bodies"][0]["joint"] |= {"turn": floor.as_rotvec(), "rest": rest}
    return compile_model(description)
