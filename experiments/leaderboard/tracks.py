"""The tracks. Each scores one entry on one trial; `run(recording)` gives that entry's answer."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from estimators.labelling.filling import fill_gaps
from experiments import metrics
from experiments.datasets.interface import Trial
from experiments.metrics import anatomy, references
from experiments.metrics.events import event_rows
from experiments.metrics.fills import cut_gaps, fill_errors
from experiments.metrics.keypoints import keypoint_scores
from experiments.metrics.labels import label_score
from experiments.metrics.limbs import bone_faults, limb_faults, place_of
from experiments.metrics.references import Scores, scored
from experiments.metrics.size import height
from experiments.metrics.tilt import tilt_errors
from kinefit.errors import InputError
from kinefit.estimate import Estimate, marker_rms
from kinefit.formats.common.virtual_markers import is_unlabelled
from kinefit.kinematics.animate import pose_rotations
from kinefit.recording import Recording
from synthetic.raw import hidden, raw_capture

LOST = 0.1  # an error of this share of the body's size counts as a failure
Run = Callable[[Recording], Any]


class Track(NamedTuple):
    """A question, and how its answers are judged.

    Attributes:
        shown: the measures in its table. The first ranks the entries.
        entries: those that enter unless others are chosen. The rest are compared with the first.
    """

    score: Callable[[Trial, Run, np.random.Generator], Scores]
    shown: str
    entries: str


def _truth(trial: Trial) -> Estimate:
    if trial.truth is None:
        raise ValueError("this track needs a truth, and the trial has none")
    return trial.truth


def _joints(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    truth, found = _truth(trial), run(trial.recording)
    scores = references.centre_scores(found, truth) | references.flexion_scores(found, truth)
    return scores | references.named_angle_scores(found, truth)


def _skeleton(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """Right is the true tree where that is known, and else a person's limbs by their labels."""
    found, truth, labels = run(trial.recording), trial.truth, trial.recording.labels
    used = {label for segment in found.segments for label in segment.markers}
    scores = {"segments": len(found.segments), "markers_used": len(used) / len(labels)}
    if truth and truth.segments:
        scores["tree_right"] = metrics.topology(found.segments, truth.segments).exact
    elif limbs := [x for x in labels if (place := place_of(x)) and place.stage >= 1]:
        is_whole = 2 * len(used.intersection(limbs)) > len(limbs)  # an empty tree has no faults
        scores["tree_right"] = is_whole and not limb_faults(found.segments)
        scores["bones_right"] = is_whole and not bone_faults(found.segments)
    if truth and truth.joints:
        scores |= references.centre_scores(found, truth)
    return scores | ({"called_good": found.verdict == "good"} if found.verdict else {})


def _repeats(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """The bones' lengths in two trials of one subject, fitted apart."""
    first, second = run(trial.recording), run(trial.inputs["second"])
    apart, std = anatomy.bone_differences(first, second).T
    shared = {"bones_shared": len(apart) / max(len(first.bones), len(second.bones), 1)}
    return shared | (
        scored("length", "mm", apart, std if std.any() else None)
        if len(std)
        else {"length_mm": np.inf}
    )


def _gaps(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """Up to 40 gaps of half a second. One that is not wholly filled is infinitely off."""
    whole = trial.recording
    cut = cut_gaps(whole, min(0.5, np.ptp(whole.times) / 4), 40, int(rng.integers(2**31)))
    if (found := run(cut)).predicted is None:
        return {"gap_mm": np.inf, "filled": 0.0}
    points, std = (
        np.stack([own.get(x, np.full((whole.frames, 3), np.nan)) for x in whole.labels], axis=1)
        for own in (found.predicted.channels("position"), found.predicted_std)
    )
    gone = np.isnan(cut.positions[:, :, 0])  # a model's fill is joined to the track, as on export
    errors = fill_errors(fill_gaps(cut, gone, points) if found.model else points, cut, whole)
    bars = std[gone] if found.predicted_std else None
    return scored("fill", "mm", (points - whole.positions)[gone], bars) | {
        "gap_mm": 1000 * np.median(errors),
        "filled": np.isfinite(errors).mean(),
        "marker_rms_mm": 1000 * (marker_rms(cut, found.predicted) or np.nan),
    }


def _labelling(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """Each marker is hidden every 2.5 s, and comes back as a new track among ghosts."""
    seed, whole = int(rng.integers(2**31)), trial.recording
    whole = whole.select(labels=[x for x in whole.labels if not is_unlabelled(x)])
    capture = raw_capture(hidden(whole, seed=seed), seed=seed)
    found = run(capture.recording)
    named = 2 * len({*found.labels} & {*whole.labels}) > len(found.labels)
    return label_score(found, capture.truth, named=named and "static" in trial.inputs)._asdict()


def _cameras(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """A method sees the keypoints of its rig's cameras alone."""
    whole, rig = trial.recording, trial.inputs["rig"]
    own = tuple(f"{camera.name}/" for camera in rig.cameras)
    points, confidences = (
        {name: values for name, values in channels.items() if name.startswith(own)}
        for channels in (whole.image_points, whole.confidences)
    )
    found = run(whole.replace(image_points=points, confidences=confidences))
    return keypoint_scores(found, _truth(trial), whole, rig)


def _inertial(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """A body's joint angles less their offsets, or else each lone sensor's tilt."""
    truth, found = _truth(trial), run(trial.recording)
    if truth.angles:
        scores = references.named_angle_scores(found, truth)
        return {"error_deg": scores.pop("shape_deg", np.inf)} | scores
    parts = {}
    for sensor, up in truth.diagnostics["up"].items():
        errors = tilt_errors(pose_rotations(found.poses[sensor]), up)
        std = found.diagnostics.get("tilt_std", {}).get(sensor)
        own = scored("angle", "deg", errors, None if std is None else std[:, None])
        parts[sensor] = {"error_deg": own["angle_deg"]} | own
    return references.over_parts(parts)


def _events(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    """How far the strikes and the offs that the motion shows are from the plates'."""
    found = run(trial.recording)
    try:
        rows = [row for row in event_rows(found, trial.recording) if row["source"] == "motion"]
    except InputError:  # the estimate has no feet
        return {"strike_ms": np.inf, "off_ms": np.inf}
    scores = {"invented": sum(row["invented"] for row in rows)}
    for kind in {row["event"] for row in rows if not row["invented"]}:
        errors = [abs(r["error_ms"]) for r in rows if r["event"] == kind and not r["invented"]]
        scores[f"{kind}_ms"] = np.mean(np.nan_to_num(errors, nan=np.inf))
    return scores


def _simulation(trial: Trial, run: Run, rng: np.random.Generator) -> Scores:
    truth, found = _truth(trial), run(trial.recording)
    scores, pairs = metrics.score(found, truth), metrics.match_joints(found, truth).items()
    if pairs:
        errors = np.concatenate([found.joints[own] - truth.joints[name] for name, own in pairs])
        stds = [found.joints_std[own] for _, own in pairs if own in found.joints_std]
        std = np.concatenate(stds) if len(stds) == len(pairs) else None
        scores["joint_crps_mm"] = scored("joint", "mm", errors, std)["joint_crps_mm"]
    if found.predicted is not None:
        scores["marker_rms_mm"] = 1000 * (marker_rms(trial.recording, found.predicted) or np.nan)
    lost = scores["joint_error_mm"] > 1000 * LOST * height(trial.recording)
    return scores | {"segments": len(found.segments), "lost": lost}


_CENTRES = "centre_mm centre_crps_mm centre_coverage centre_z flexion_deg flexion_coverage"
_KEYPOINTS = "keypoint_mm ratio keypoint_crps_mm keypoint_coverage keypoint_z"
TRACKS = {
    "bone": Track(
        _joints,
        _CENTRES,
        "automatic skeleton_learning kirk automatic+segments automatic+segments+skin_prior "
        "automatic+segments+rigid todorov todorov_two_pass score+segments sara+segments "
        "horn+segments",
    ),
    "gait_lab": Track(
        _joints,
        f"{_CENTRES} angle_deg shape_deg angle_crps_deg angle_coverage",
        "automatic skeleton_learning gauss_newton gauss_newton+static todorov_smoothed opensim",
    ),
    "skeleton": Track(
        _skeleton, "tree_right bones_right called_good centre_mm", "automatic skeleton_learning"
    ),
    "gaps": Track(
        _gaps,
        "gap_mm filled fill_mm fill_crps_mm fill_coverage fill_z",
        "automatic gauss_newton todorov_smoothed rigid_fill spline",
    ),
    "labelling": Track(_labelling, "right wrong", "label label+static longest_fragments"),
    "one_camera": Track(_cameras, _KEYPOINTS, "video flat_pose"),
    "several_cameras": Track(_cameras, _KEYPOINTS, "video triangulation"),
    "inertial": Track(
        _inertial,
        "error_deg angle_deg angle_crps_deg angle_coverage angle_z",
        "gauss_newton+static gauss_newton opensense complementary",
    ),
    "simulation": Track(
        _simulation,
        "joint_error_mm joint_crps_mm joint_coverage angle_error_deg topology_exact lost",
        "automatic skeleton_learning kirk horn gauss_newton todorov_smoothed "
        "gauss_newton_causal todorov_adaptive",
    ),
    "events": Track(_events, "strike_ms off_ms invented", "gauss_newton"),
    "repeats": Track(
        _repeats, "length_mm bones_shared length_crps_mm length_coverage", "automatic gauss_newton"
    ),
}


def usual_tracks(trial: Trial) -> list[str]:
    """Those that a trial's sensors and truth allow."""
    if trial.truth and "rig" in trial.inputs:
        return ["several_cameras" if trial.inputs["rig"].cameras[1:] else "one_camera"]
    if not trial.recording.labels:
        return ["inertial"] if trial.truth else []
    if trial.truth and trial.simulated:
        return ["simulation"]
    return ["bone"] * bool(trial.truth) + ["gaps", "labelling"]
