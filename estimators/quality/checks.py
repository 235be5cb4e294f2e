"""Can I trust this fit? A few questions, each with a grade, a figure and its evidence.

Lengths are judged against the body's size, so that one rule serves a hand and a horse.
"""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from estimators.quality.evidence import Z95, Quality, once, runs, typical
from estimators.quality.joints import Grade, JointGrade, grade_of, joint_grades
from estimators.quality.views import views
from estimators.quality.words import counted, percent, rounded
from kinefit.errors import listed

# The most that is good, and the most that is fair.
_RMS = (0.01, 0.02)  # of the body's size
_REPROJECTION = (0.025, 0.05)  # of the subject's size in the image
_BAD_FRAMES = (0.01, 0.1)
_HIDDEN_SAMPLES = (0.1, 0.5)
_REJECTED_SAMPLES = (0.03, 0.2)  # of those seen
_IMPRECISE = (0.25, 0.5)  # share of the moving joints
_LOOSE = (0.1, 0.5)  # share of the angles, or of the bones

_BAD_FRAME = (3.0, 0.01)  # a frame's RMS is over so many usual ones, and this share of the size
LOOSE_BONE = 0.2  # of its length
_MOMENTS = 3


class Moment(NamedTuple):
    """A frame worth a look, and why."""

    frame: int
    reason: str


class Check(NamedTuple):
    """One question and its answer. `name` is its key in summary.json."""

    name: str
    question: str
    grade: Grade
    figure: str
    evidence: str
    moments: tuple[Moment, ...] = ()


@once
def checks(quality: Quality) -> list[Check]:
    """The checks that the estimate has the parts for."""
    residuals = [*_markers(quality), *_images(quality), *_frames(quality), *_repairs(quality)]
    joints = joint_grades(quality)
    intervals = [*_joints(quality, joints), *_angles(quality, joints), *_bones(quality)]
    if any(check.grade == "poor" for check in residuals):
        why = "Intervals assume that the model is right, and this one does not fit."
        intervals = [check._replace(grade="unknown", evidence=why) for check in intervals]
    return [*residuals, *_samples(quality), *_skeleton(quality), *intervals]


def _markers(quality: Quality) -> Iterator[Check]:
    fits = {m: fit.kept_rms for m, fit in quality.markers.items() if np.isfinite(fit.kept_rms)}
    if not fits:
        return
    rms = quality.kept_rms
    share, worst = rms / quality.size, max(fits, key=fits.__getitem__)
    yield Check(
        "markers",
        "Does the model follow the markers?",
        grade_of(share, _RMS),
        f"{rounded(1000 * rms, 3)} mm",
        f"The RMS distance of the samples kept, {percent(share)} of the body's size. "
        f"The farthest is {worst}, at {rounded(1000 * fits[worst])} mm.",
    )


def _images(quality: Quality) -> Iterator[Check]:
    """A camera that the fit left out is named among the warnings, and is not judged here."""
    left_out = quality.estimate.diagnostics.get("cameras_left_out", ())
    used = [view for view in views(quality) if view.name not in left_out]
    if not used:
        return
    pixels = [typical(view.distances.ravel()) for view in used]
    share = typical([own / view.size for own, view in zip(pixels, used, strict=True)])
    evidence = f"The median distance, {percent(share)} of the subject's size in the image."
    question, figure = "Does the model follow the detections?", f"{rounded(typical(pixels))} px"
    yield Check("images", question, grade_of(share, _REPROJECTION), figure, evidence)
    if len(used) == 1 and "mirror_probability" in quality.estimate.diagnostics:
        evidence = "It follows from the lengths, the motion and the usual postures."
        yield Check("depth", "Is the depth measured?", "fair", "one camera", evidence)


def _frames(quality: Quality) -> Iterator[Check]:
    rms, frames = quality.frame_rms, quality.recording.frames
    if np.isnan(rms).all():
        return
    limit = np.fmax(_BAD_FRAME[0] * typical(rms), _BAD_FRAME[1] * quality.size)
    bad = rms > limit
    share = bad.sum() / np.isfinite(rms).sum()
    evidence = "No frame fits much worse than the rest."
    if bad.any():
        evidence = (
            f"Over {rounded(1000 * limit)} mm RMS in {counted(int(bad.sum()), 'frame')}, "
            f"in {counted(len(runs(bad)), 'stretch', 'stretches')}."
        )
    yield Check(
        "frames",
        "Does it hold throughout?",
        grade_of(share, _BAD_FRAMES),
        f"{percent(1 - share)} of frames",
        evidence,
        tuple(_worst_moments(quality, max(frames // 20, 1))),
    )


def _worst_moments(quality: Quality, apart: int) -> Iterator[Moment]:
    rms = np.nan_to_num(quality.frame_rms)
    for _ in range(_MOMENTS):
        frame = int(rms.argmax())
        if rms[frame] > 0:
            errors = {label: np.nan_to_num(e[frame]) for label, e in quality.misfits.items()}
            label = max(errors, key=errors.__getitem__)
            yield Moment(frame, f"{label} is {rounded(1000 * errors[label])} mm off")
        rms[max(frame - apart, 0) : frame + apart] = 0


def _repairs(quality: Quality) -> Iterator[Check]:
    """Repairs are no fault of the fit, unless it throws away much of what it was given."""
    rejected, swapped = quality.repairs["rejected"], quality.repairs["swapped"]
    if rejected or swapped:
        share = rejected / sum(fit.seen for fit in quality.markers.values())
        yield Check(
            "repairs",
            "Were few samples in need of repair?",
            grade_of(share, _REJECTED_SAMPLES),
            counted(rejected + swapped, "sample"),
            f"{rejected:,} rejected as outliers, {percent(share)} of those seen; "
            f"{swapped:,} given back their own label.",
        )


def _samples(quality: Quality) -> Iterator[Check]:
    """Frames in which nothing is seen are counted apart: trials often start and end so."""
    fits, active = [fit for fit in quality.markers.values() if fit.seen], quality.active
    if not fits:
        return
    total, empty = len(fits) * int(active.sum()), int((~active).sum())
    hidden = total - sum(fit.seen for fit in fits)
    grade, evidence = grade_of(hidden / total, _HIDDEN_SAMPLES), f"{hidden:,} hidden."
    if empty:
        evidence += f" Besides, nothing is seen in {counted(empty, 'frame')}."
        grade = "fair" if grade == "good" and empty > _BAD_FRAMES[0] * len(active) else grade
    figure = f"{percent(1 - hidden / total)} of samples"
    yield Check("samples", "Was enough seen?", grade, figure, evidence)


def _skeleton(quality: Quality) -> Iterator[Check]:
    estimate = quality.estimate
    if not estimate.segments:
        return
    doubts = []
    if len(quality.trees) == len(estimate.segments):
        doubts.append("There are no joints.")
    elif len(quality.trees) > 1:
        doubts.append(f"It is {len(quality.trees)} separate bodies.")
    if quality.unmodelled:
        doubts.append(f"On no segment: {listed(quality.unmodelled, 4)}.")
    structure = estimate.diagnostics.get("structure", {})
    if parents := structure.get("doubtful_parents", ()):
        doubts.append(f"Other parts could be joined at {listed(parents, 4)}.")
    if joints := structure.get("doubtful_joints"):
        doubts.append(f"May be only moving skin: {listed(joints, 4)}.")
    notes = doubts or [f"One tree with {counted(len(estimate.segments) - 1, 'joint')}."]
    if lone := [s.markers[0] for s in estimate.segments if len(s.markers) == 1]:
        notes = [
            *notes,
            f"Alone on a segment, so a small residual proves little: {listed(lone, 4)}.",
        ]
    figure = counted(len(estimate.segments), "segment")
    lost = 2 * len(parents) > len(estimate.segments)
    grade: Grade = "poor" if lost else "fair" if doubts else "good"
    yield Check("skeleton", "Is the skeleton whole?", grade, figure, " ".join(notes))


def _joints(quality: Quality, joints: list[JointGrade]) -> Iterator[Check]:
    moving = [joint for joint in joints if joint.grade != "unknown"]
    if not moving:
        return
    worse = sorted((j for j in moving if j.grade != "good"), key=lambda j: j.grade != "poor")
    grade = grade_of(len(worse) / len(moving), _IMPRECISE)
    if worse and (grade == "good") == (worse[0].grade == "poor"):
        grade = "fair"  # one poor joint spoils a good fit, and it takes one to make a poor fit
    evidence = "Each one that moves has a precise main angle and centre."
    if worse:
        names = listed([joint.name for joint in worse], 4)
        evidence = f"Less precise: {names}. {'The first: ' * (len(worse) > 1)}{worse[0].remedy}"
    mount = {"skin": ", on skin", "rigid": ", rigid mount"}.get(quality.mount or "", "")
    figure = f"{len(moving) - len(worse)} of {len(moving)}{mount}"
    yield Check("joints", "Are the moving joints precise?", grade, figure, evidence)


def _angles(quality: Quality, joints: list[JointGrade]) -> Iterator[Check]:
    """The main angles of the joints that move: few motions use every angle of every joint."""
    intervals, question = quality.angle_intervals, "Are the angles resolved?"
    if not intervals:
        if quality.estimate.angles:
            yield Check("angles", question, "unknown", "no intervals", "This fit gives none.")
        return
    lesser = {angle.name for joint in joints for angle in joint.angles[1:]}
    if any(joint.grade != "unknown" for joint in joints):
        lesser |= {joint.angles[0].name for joint in joints if joint.grade == "unknown"}
    if joints and (model := quality.estimate.model):
        lesser |= set(compress(model.coordinates, model.places_root))
    intervals = {name: half for name, half in intervals.items() if name not in lesser}
    loose = [name for name in quality.unresolved if name in intervals]
    evidence = "Each moves through more than its own interval."
    if loose:
        evidence = (
            f"The interval is wider than the motion in {len(loose)} of {len(intervals)}: "
            f"{listed(loose, 3)}."
        )
    yield Check(
        "angles",
        question,
        grade_of(len(loose) / len(intervals), _LOOSE),
        f"±{rounded(typical(list(intervals.values())))}°",
        f"The median 95% interval. {evidence}",
    )


def _bones(quality: Quality) -> Iterator[Check]:
    bones, question = quality.estimate.bones, "Are the bone lengths pinned down?"
    halves = [(Z95 * bone.std, bone.length) for bone in bones if bone.std]
    if not halves:
        if bones:
            yield Check("bones", question, "unknown", "no intervals", "This fit gives none.")
        return
    loose = sum(half > LOOSE_BONE * length for half, length in halves)
    evidence = f"Each is known to within {LOOSE_BONE:.0%}."
    if loose:
        evidence = (
            f"Looser than {LOOSE_BONE:.0%} in {loose} of {len(halves)}; "
            "a trial that moves those joints more would help."
        )
    yield Check(
        "bones",
        question,
        grade_of(loose / len(halves), _LOOSE),
        f"±{rounded(1000 * typical([half for half, _ in halves]))} mm",
        f"The median 95% interval. {evidence}",
    )
