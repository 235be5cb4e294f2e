"""The table of joints: what of each can be used, and what would improve it."""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Quality
from estimators.quality.joints import JointGrade, joint_grades
from estimators.quality.words import rounded
from kinefit_app.report.links import pick
from kinefit_app.report.markup import Html, card, table, tag

MARKS = {"good": "✓ yes", "fair": "! partly", "poor": "✕ no", "unknown": "? unknown"}


def joint_table(quality: Quality) -> Html | None:
    """The report's section on them."""
    joints = joint_grades(quality)
    if not joints:
        return None
    heads = ("joint", "precise?", "angles that can be used", "centre", "to improve it")
    about = (
        "With the 95% intervals that nine frames in ten stay within. An angle can be used if it "
        "moves through more than its interval. The grade is that of the joint's main angle and of "
        "its centre."
    )
    rows = table(heads, map(_row, joints), "stacks")
    return card("joints", "Joints", about + "".join(_mount(quality)), rows)


def _mount(quality: Quality) -> Iterator[str]:
    if quality.mount == "skin":
        yield " The markers are taken to ride on skin, whose motion the intervals allow for."
    elif quality.mount == "rigid":
        yield " The markers are taken to be rigidly mounted; if they are on skin, use --mount skin."


def _row(joint: JointGrade) -> list[Html]:
    angles = (angle for angle in joint.angles if angle.usable)
    usable = [tag("div", pick("angle", a.name), f" ±{rounded(a.half)}°") for a in angles]
    mark = "moves little" if joint.grade == "unknown" else MARKS[joint.grade]
    centre = f"±{rounded(1000 * joint.centre)} mm" if joint.centre > 0 else rounded(np.nan)
    return [
        tag("td.name", pick("joint", joint.name)),
        tag("td", tag(f"span.grade.{joint.grade}", mark)),
        tag("td", usable or "none", data_head="angles"),
        tag("td", centre, data_head="centre"),
        tag("td.wraps", joint.remedy),
    ]
