"""What the motion does not say about a learned skeleton, in plain words."""

from collections.abc import Mapping, Sequence

from estimators.sources.learned.learning import Learned
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.errors import listed

_REMEDY = "Add a trial that moves every joint widely, or pin markers to segments."


def structure_warnings(learned: Learned, joints: Mapping[int, str], duration: float) -> list[str]:
    """`joints` names them by number, and `duration` is that of all trials that move."""
    found = _motion_warnings(learned, joints, duration) + _body_warnings(
        learned.skeleton, learned.labels
    )
    parents = learned.confidence.parent
    if doubtful := [name for joint, name in joints.items() if parents[joint] < TUNING.sure_parent]:
        found.append(
            f"The tree is in doubt at {listed(doubtful)}: the data allow other parts to be joined "
            f"there. {_REMEDY}"
        )
    return found


def _motion_warnings(learned: Learned, joints: Mapping[int, str], duration: float) -> list[str]:
    stretched, found = learned.stretched, []
    if not joints:
        found.append(
            "Too little motion to find a joint: parts that never move on each other count as one "
            f"rigid segment. {_REMEDY}"
        )
    if joints and duration < TUNING.brief:
        found.append(
            f"The skeleton rests on only {duration:.1f} s of motion. Joints that hardly moved are "
            f"missing, and a ball joint that swung in one plane passes for a hinge. {_REMEDY}"
        )
    if stretched > 0.01:
        found.append(
            f"In {stretched:.0%} of the frames the markers are far further apart than in the rest, "
            "as when a long gap was filled by a spline. Fit again without those frames; "
            "--start and --stop choose a stretch."
        )
    return found


def _body_warnings(skeleton: Skeleton, labels: Sequence[str]) -> list[str]:
    """Says so if the markers are not all on one body."""
    bodies = [[m for s in body for m in skeleton.members[s]] for body in skeleton.bodies]
    sizes = sorted((len(body) for body in bodies if len(body) > 1), reverse=True)
    strays = sorted(labels[body[0]] for body in bodies if len(body) == 1)
    found = []
    if len(sizes) > 1:
        found.append(
            f"The markers form {len(sizes)} separate bodies, of {listed(list(map(str, sizes)))} "
            "markers, with no joint between them."
        )
    if strays:
        found.append(f"These markers follow no segment, and are free points: {listed(strays)}.")
    return found
