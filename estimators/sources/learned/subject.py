"""From recordings to a learned model, which is yet to be calibrated."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from estimators.sources.learned.doubt import with_structure
from estimators.sources.learned.frames import segment_frames
from estimators.sources.learned.learning import Learned, learn_skeleton
from estimators.sources.learned.modelling import describe
from estimators.sources.learned.naming import name_parts
from estimators.sources.learned.sampling import all_markers
from estimators.sources.learned.warnings import structure_warnings
from estimators.sources.subject import Subject
from kinefit.estimate import Estimate
from kinefit.labels import match_labels
from kinefit.language import compile_model
from kinefit.recording import Recording


@dataclass(frozen=True)
class LearnedSubject(Subject):
    """A learned model with the search's result, and the names of its joints by number."""

    _: KW_ONLY
    learned: Learned
    joints: Mapping[int, str]

    def annotate(self, estimate: Estimate, **more: Any) -> Estimate:
        """The estimate with the warnings, and with the doubt on the structure in its errors."""
        return super().annotate(with_structure(estimate, self.learned, self.joints), **more)


def learn_subject(
    moving: Sequence[Recording], groups: Mapping[str, Sequence[str]]
) -> LearnedSubject:
    """The skeleton of trials that move. `groups` has the markers pinned to each named segment."""
    labels = all_markers(moving)[0]
    pinned = {x: name for name, own in groups.items() for x in match_labels(own, labels).values()}
    learned = learn_skeleton(moving, {x: [*groups].index(name) for x, name in pinned.items()})
    skeleton, data = learned.skeleton, learned.data
    given = {m: pinned[label] for m, label in enumerate(learned.labels) if label in pinned}
    frames = segment_frames(skeleton, data.noise)
    names = name_parts(skeleton, frames, learned.labels, given)
    bodies = dict(zip(frames, describe(skeleton, data, frames, names), strict=True))
    for label, (segment, local) in learned.copies.items():
        place = {"value": frames[segment].place(local), "std": data.spacing}
        bodies[segment]["markers"][label] = place | {"noise": data.noise}
    if learned.keypoints:
        _hold_in_points(bodies.values(), data.noise)
    joints = {
        skeleton.joint_between(segment, frame.parent): names.joints[segment]
        for segment, frame in frames.items()
        if frame.parent >= 0
    }
    # Keypoints are the joints, so the body's shape has nothing to add to them.
    about = {"name": "learned", "learned": not learned.keypoints}
    twins = [[joints[j], joints[k]] for j, k in learned.twins]
    model = compile_model(about | {"twins": twins, "bodies": [*bodies.values()]})
    warnings = structure_warnings(learned, joints, sum(np.ptp(r.times) for r in moving))
    return LearnedSubject(model, (), warnings, moving, learned=learned, joints=joints)


def _hold_in_points(bodies: Iterable[dict[str, Any]], noise: float) -> None:
    """Keep calibration from parting a joint and the keypoint that it lies in."""
    for body in bodies:
        for place in filter(None, [body["joint"].get("at"), *body["markers"].values()]):
            place["std"] = np.minimum(place["std"], noise / 2)
