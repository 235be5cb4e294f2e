"""Could a person have this size, this handedness, these angles and this vertical?

The checks read the segments' poses, so they serve the human model and OpenSim's alike, whatever
measured them. A fit can follow its measurements closely and still fail every one.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from estimators.quality.evidence import Quality, coordinate_segments, once, typical
from estimators.quality.findings import Check, checked, merged
from estimators.quality.words import rounded
from kinefit.anatomy import Part
from kinefit.arrays import Array, median_seen
from kinefit.errors import listed
from kinefit.finding import Finding
from kinefit.formats.models import load_model
from kinefit.kinematics.vertical import DIRECTIONS, STRONG, up_evidence, up_of

# Each long bone as a share of stature, and the part that starts at its far end: the human model's.
_BONES = {"thigh": (0.24, "shank"), "shank": (0.237, "foot"), "arm": (0.166, "forearm")}
_STATURE = (0.4, 2.4)  # metres
_MISPLACED = 0.08  # of stature; a breastbone's marker may lie 0.05 from where another lab has it
_UNEVEN = 0.2  # between the two sides' lengths; a leg that needs surgery is 0.1 short

# What a supple person reaches, in degrees: the flexion, adduction and twist of a `Turn`. The
# trunk and the head point up, so their flexion is backwards, and a knee bends backwards.
_ANY = (-180, 180)
RANGES = {
    ("pelvis", "thigh"): ((-45, 150), (-80, 45), (-65, 55)),
    ("thigh", "shank"): ((-165, 15), (-25, 25), (-45, 45)),
    ("shank", "foot"): ((-70, 45), (-40, 50), (-45, 45)),
    ("pelvis", "trunk"): ((-90, 50), (-50, 50), (-65, 65)),
    ("trunk", "head"): ((-70, 70), (-50, 50), (-85, 85)),
    ("trunk", "arm"): (_ANY, _ANY, (-120, 110)),
    ("arm", "forearm"): ((-15, 165), _ANY, _ANY),
}
_BEYOND = (15.0, 45.0)  # degrees past a range that the zero's error explains, and that is doubt
_OVERHEAD = 120.0  # degrees of swing, beyond which a twist is ill defined
_STRAINED = 0.75  # of a joint's range of twist, which nobody holds in three joints at once


class Articulation(NamedTuple):
    """Two parts of a person and how they turn: (3, frames) degrees, and the (3, 2) ranges."""

    parts: tuple[Part, Part]
    joint: str
    angles: list[str]
    turn: Array
    ranges: Array


@once
def articulations(quality: Quality) -> list[Articulation]:
    """Those of `RANGES` that the fit has. There are none unless it is of a person."""
    anatomy, moved, found = quality.anatomy, coordinate_segments(quality.estimate.model), []
    joints = {segment.name: segment.joint or segment.name for segment in quality.estimate.segments}
    for kinds, ranges in RANGES.items() if _is_person(quality) else ():
        for child in (part for part in anatomy.segments if part.kind == kinds[1]):
            parent = Part(kinds[0], "" if Part(kinds[0]) in anatomy.segments else child.side)
            turn = anatomy.turn(parent, child)
            if turn is not None and (angles := anatomy.coordinates(parent, child)):
                degrees = np.degrees(turn)
                degrees[2, np.hypot(*degrees[:2]) > _OVERHEAD] = 0.0
                # An ankle is nearer than the subtalar joint, and a shoulder turns most of an arm.
                segment = moved[angles[-1 if child.kind == "arm" else 0]]
                joint = joints.get(segment, segment)
                found.append(
                    Articulation((parent, child), joint, angles, degrees, np.array(ranges))
                )
    return found


@once
def _statures(quality: Quality) -> dict[Part, float]:
    """Each long bone -> the height in metres of a person who has it."""
    estimate, segments, found = quality.estimate, quality.anatomy.segments, {}
    centres = {
        s.name: estimate.joints[str(s.joint)]
        for s in estimate.segments
        if s.joint in estimate.joints
    }
    for part, name in segments.items():
        share, kind = _BONES.get(part.kind, (0.0, ""))
        if name in centres and (end := segments.get(Part(kind, part.side))) in centres:
            bone = (centres[name] - centres[end])[:: 1 + len(estimate.times) // 50]
            found[part] = typical(np.linalg.norm(bone, axis=1)) / share
    return found


def _is_person(quality: Quality) -> bool:
    """An OpenSim model may be an animal's, as its size before scaling shows."""
    model = quality.estimate.model
    if model is None or not model.opensim:
        return bool(quality.anatomy.segments)
    scales = [value for name, value in quality.estimate.constants.items() if "_scale" in name]
    unscaled = typical([*_statures(quality).values()]) / typical(scales or [1.0])
    return _STATURE[1] / 2 < unscaled < _STATURE[1]


def size(quality: Quality) -> Iterator[Check]:
    """A person's height from the long bones, and whether the two sides agree."""
    statures, names = _statures(quality), quality.anatomy.segments
    if not (statures and _is_person(quality)):
        return
    stature, found = typical([*statures.values()]), []
    evidence = f"The bones are those of a person {rounded(stature)} m tall."
    if not _STATURE[0] < stature < _STATURE[1]:
        remedy = "The unit of length is wrong: state it with --units."
        found.append(Finding("size", "poor", evidence, remedy))
    for left in (part for part in statures if part.side == "l"):
        right = Part(left.kind, "r")
        if (uneven := abs(np.log(statures[left] / statures.get(right, statures[left])))) > _UNEVEN:
            both = names[left], names[right]
            cause = f"The lengths of {both[0]} and {both[1]} differ by {np.expm1(uneven):.0%}."
            found.append(Finding("size", "fair", cause, quality.remedy, both))
    found += _misplaced(quality, stature)
    yield checked(
        "size", "Has it a person's size and shape?", f"{rounded(stature)} m", evidence, found
    )


def _misplaced(quality: Quality, stature: float) -> Iterator[Finding]:
    """Bony landmarks that the fit had to put where no person has them."""
    model, rows = quality.estimate.model, quality.estimate.diagnostics.get("assignments", ())
    if model is None or model.name != "human" or not quality.errors:
        return
    own, far = {s.name: model.joint(s.joint) for s in model.sensors if s.kind == "position"}, {}
    for row in (row for row in rows if row["label"] in own and row["landmark"] in _landmarks()):
        place = np.array(own[row["label"]].value) / stature
        if np.linalg.norm(place - _landmarks()[row["landmark"]]) > _MISPLACED:
            far[row["label"]] = row
    if far:
        each = listed([f"{label} as {row['landmark']}" for label, row in far.items()], 4)
        cause = f"These markers lie far from the landmarks that they are taken for: {each}."
        grade = "poor" if sum(row["basis"] != "shape" for row in far.values()) > 1 else "fair"
        yield Finding("size", grade, cause, "Say where they are with --markers.", tuple(far))


@cache
def _landmarks() -> dict[str, Array]:
    """The human model's bony landmarks in their segments' frames, as shares of its height."""
    human = load_model("human")
    places = {sensor.name: human.joint(sensor.joint) for sensor in human.sensors}
    return {
        x: np.array(j.value) / 1.75
        for x, j in places.items()
        if np.max(np.array(j.std)) < _MISPLACED / 4
    }


def handedness(quality: Quality) -> Iterator[Check]:
    """A model is laid on its mirror image facing backwards, and its legs then give it away."""
    if not (found := articulations(quality)):
        return
    usual = [median_seen(own.turn.T[quality.active]) for own in found]
    reversed_, strained = [], []
    for own, (flexion, adduction, twist) in zip(found, usual, strict=True):
        kind = own.parts[1].kind
        foot = kind == "foot" and np.linalg.norm([flexion, adduction, twist]) > _OVERHEAD
        if foot or (kind == "shank" and flexion > own.ranges[0, 1]):
            reversed_.append(own)
        if twist < _STRAINED * own.ranges[2, 0] or twist > _STRAINED * own.ranges[2, 1]:
            strained.append(own)
    mirrored = len({own.parts[1].side for own in reversed_}) == 2
    names = tuple(own.joint for own in (reversed_ if mirrored else strained))
    seen = "Both legs face backwards" if mirrored else "The body is twisted to its limits"
    cause = f"{seen}, at {listed(names)}: the data look like a mirror image."
    remedy = (
        "In the trial or the static trial, left and right are exchanged, or the axes are "
        "left-handed. Exchange the sides, or negate one axis."
    )
    wrong = [Finding("handedness", "poor", cause, remedy, names)] * (mirrored or len(strained) > 2)
    question, evidence = "Are left and right as a body's?", "The limbs face the way of the trunk."
    yield checked("handedness", question, "mirrored" if wrong else "as a body's", evidence, wrong)


def ranges(quality: Quality) -> Iterator[Check]:
    """Angles that no joint reaches, and those that a model's own limit holds back."""
    found = [finding for own in articulations(quality) for finding in _beyond(quality, own)]
    named = {name for finding in found for name in finding.names}
    joints = quality.estimate.model.joints if quality.estimate.model else ()
    limits = {j.coordinates[0]: j.limits for j in joints if j.limits and j.kind == "H"}
    for name in [name for name in limits if name in quality.estimate.angles.keys() - named]:
        found += _held(quality, name, np.degrees(limits[name]))
    if limits or articulations(quality):
        figure = f"{len(found)} beyond" if found else "all within"
        question, evidence = "Are the angles within range?", "Every joint stays within its range."
        yield checked("ranges", question, figure, evidence, merged(found))


def _beyond(quality: Quality, own: Articulation) -> Iterator[Finding]:
    low, high = own.ranges.T[:, :, None]
    excess = np.maximum(low - own.turn, own.turn - high).max(axis=0) * quality.measured_at(
        own.joint
    )
    if (out := quality.lasting((excess > _BEYOND[0]) & quality.whole)).any():
        frame = np.where(out, excess, 0).argmax()
        angles = quality.estimate.angles
        values = {name: np.degrees(angles[name][frame]) for name in own.angles if name in angles}
        cause = (
            f"{own.joint} turns {excess[frame]:.0f}° beyond a body's range, with "
            f"{', '.join(f'{name} at {value:.0f}°' for name, value in values.items())}."
        )
        is_wrong = excess[frame] > _BEYOND[1] or out.sum() > quality.active.sum() / 2
        names, times = (own.joint, *own.angles), quality.stretches(out)
        yield Finding("ranges", "poor" if is_wrong else "fair", cause, quality.remedy, names, times)


def _held(quality: Quality, name: str, limits: Array) -> Iterator[Finding]:
    """A limit at zero is left aside: a straight knee rests against it."""
    angle = np.degrees(quality.estimate.angles[name])
    for limit, beyond in zip(limits, (limits[0] - angle, angle - limits[1]), strict=True):
        held = (beyond > -1.0) & quality.active & quality.whole
        if abs(limit) >= _BEYOND[0] and held.sum() > quality.active.sum() / 4:
            cause = f"{name} is held at its limit of {limit:.0f}°, so it is not measured there."
            remedy = f"{quality.remedy} If the joint does go further, widen the model's limit."
            yield Finding("ranges", "fair", cause, remedy, (name,), quality.stretches(held))


def vertical(quality: Quality) -> Iterator[Check]:
    """Whether the markers speak strongly for another vertical than the fit's."""
    estimate, labels = quality.estimate, [m for m, fit in quality.markers.items() if fit.seen]
    if not (labels and any(own.parts[1].kind == "shank" for own in articulations(quality))):
        return
    body, up, found = quality.recording.select(labels=labels), up_of(estimate), []
    evidence = up_evidence(body.positions, body.times)
    if evidence.max() - evidence[DIRECTIONS.index(up)] > STRONG:
        likelier = DIRECTIONS[evidence.argmax()]
        cause = (
            f"The vertical is {up}, but the floor, the travel and the posture say {likelier}. "
            "The root's angles and the exports depend on it."
        )
        grade = "fair" if "up" in estimate.diagnostics else "poor"
        found.append(Finding("vertical", grade, cause, f"Give --up={likelier}, if that is right."))
    yield checked("vertical", "Is it the right way up?", up, "Nothing speaks against it.", found)
