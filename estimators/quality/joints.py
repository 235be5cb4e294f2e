"""Each joint's grade: what of it can be used, to what precision, and what would improve it."""

from typing import NamedTuple

import numpy as np

from estimators.quality.evidence import Z95, Quality, coordinate_segments, once, typical
from estimators.quality.findings import Grade, grade_of
from kinefit.model import Segment

# Half of a 95% interval: the most that is good, and the most that is fair.
_ANGLE = (10.0, 20.0)  # degrees; McGinley et al. (2009) take errors of up to 5 as reasonable
_LEARNED_ANGLE = (8.0, 16.0)  # less, since it has no zero to be wrong about
_CENTRE = (0.15, 0.3)  # of the joint's distance to the farthest marker of its two segments
_HALF_TURN = 180.0  # degrees; a wider interval tells no direction
_MOST_FRAMES = 0.9  # the share in which an angle is at least as precise as is said
_GUESSED = 2.0  # times that, beyond which a frame does not count toward the range of motion
_WIDE = 30.0  # degrees; a joint that moves less was not exercised, so is not asked to be precise


class Angle(NamedTuple):
    """Half the 95% interval that most frames stay within, and the range of motion, in degrees."""

    name: str
    half: float
    motion: float

    @property
    def usable(self) -> bool:
        """Whether it moves through more than its whole interval, and that tells a direction."""
        return bool(2 * self.half < min(self.motion, _HALF_TURN))


class JointGrade(NamedTuple):
    """`angles` starts with the one that moves most; `centre` is half an interval, in metres."""

    name: str
    grade: Grade
    angles: list[Angle]
    centre: float
    remedy: str | None


@once
def joint_grades(quality: Quality) -> list[JointGrade]:
    """The joints that have intervals. One that is not good and moves little is "unknown"."""
    estimate = quality.estimate
    moved, found = coordinate_segments(estimate.model), []
    limits = _LEARNED_ANGLE if estimate.model and estimate.model.learned else _ANGLE
    for segment in estimate.segments:
        names = [name for name in quality.angle_intervals if moved.get(name) == segment.name]
        if not (segment.parent and segment.joint and segment.joint in estimate.joints and names):
            continue
        angles = sorted((_angle(quality, name) for name in names), key=lambda a: -a.motion)
        std = estimate.joints_std.get(segment.joint)
        centre = np.nan if std is None else Z95 * typical(std[quality.active].max(axis=1))
        of_centre = grade_of(centre / _reach(quality, segment), _CENTRE)
        grades = {grade_of(angles[0].half, limits) if angles[0].usable else "poor", of_centre}
        grades |= {"fair"} if segment.joint in _doubted(quality) else set()
        grade: Grade = "poor" if "poor" in grades else "fair" if "fair" in grades else "good"
        grade = "unknown" if grade != "good" and angles[0].motion < _WIDE else grade
        remedy = None if grade == "good" else _remedy(quality, segment, angles, of_centre)
        found.append(JointGrade(segment.joint, grade, angles, centre, remedy))
    return found


def _doubted(quality: Quality) -> list[str]:
    return quality.estimate.diagnostics.get("structure", {}).get("doubtful_joints", [])


def _angle(quality: Quality, name: str) -> Angle:
    estimate, active = quality.estimate, quality.active
    std, values = estimate.angles_std[name][active], estimate.angles[name][active]
    most = np.nanquantile(std, _MOST_FRAMES)
    guessed = std > _GUESSED * most
    return Angle(name, np.degrees(Z95 * most), np.degrees(np.ptp(values[~guessed])))


def _reach(quality: Quality, segment: Segment) -> float:
    estimate, frames = quality.estimate, np.flatnonzero(quality.active)
    frame, predicted = frames[len(frames) // 2], estimate.predicted
    markers = {} if predicted is None else predicted.channels("position")
    sides = [s for s in estimate.segments if s.name in (segment.name, segment.parent)]
    points = [markers[label] for side in sides for label in side.markers if label in markers]
    near = [
        s for s in estimate.segments if s in sides or s.parent in (segment.name, segment.parent)
    ]
    points += [estimate.joints[s.joint] for s in near if s.joint]
    centre = estimate.joints[segment.joint or ""][frame]
    return float(max(np.linalg.norm(point[frame] - centre) for point in points)) or np.nan


def _remedy(quality: Quality, segment: Segment, angles: list[Angle], centre: Grade) -> str:
    if angles[0].motion < _WIDE:
        return f"Add a trial that bends it widely, through well over {_WIDE:.0f}°."
    if centre in ("fair", "poor") and len(angles) > 1 and angles[1].motion < _WIDE:
        return "Add a trial that circles it, or swings it in a second plane."
    if segment.joint in _doubted(quality):
        return "It may be only skin. Add a trial that bends it more widely, or pin the segments."
    sides = [s for s in quality.estimate.segments if s.name in (segment.name, segment.parent)]
    if quality.markers and (bare := [s.name for s in sides if len(s.markers) < 3]):
        return f"It moves enough; put three markers or more on {' and '.join(bare)}."
    if centre in ("fair", "poor") and len(angles) == 1:
        return "No motion places a hinge along its axis; circle the joints next to it."
    if quality.mount == "skin":
        return "It moves enough, and skin is the limit; spread the markers away from the joint."
    return "It moves enough; the sensors' noise and gaps are the limit."
