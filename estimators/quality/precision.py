"""How precise a fit is. Wide intervals are a true account of weak data, and no fault."""

from collections.abc import Iterator
from itertools import compress

from estimators.quality.evidence import Z95, Quality, typical
from estimators.quality.findings import Check, grade_of
from estimators.quality.joints import JointGrade, joint_grades
from estimators.quality.views import views
from estimators.quality.words import rounded
from kinefit.errors import listed

# The most that is good, and the most that is fair.
_IMPRECISE = (0.25, 0.5)  # share of the moving joints
_LOOSE = (0.1, 0.5)  # share of the angles, or of the bones

LOOSE_BONE = 0.2  # of its length


def intervals(quality: Quality) -> Iterator[Check]:
    """The checks on the width of the intervals."""
    joints = joint_grades(quality)
    if len(views(quality, used=True)) == 1 and "mirror_probability" in quality.estimate.diagnostics:
        evidence = "It follows from the lengths, the motion and the usual postures."
        yield Check("depth", "Is the depth measured?", "fair", "one camera", evidence)
    yield from _joints(quality, joints)
    yield from _angles(quality, joints)
    yield from _bones(quality)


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
