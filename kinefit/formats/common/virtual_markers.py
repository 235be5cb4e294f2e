"""Points that are not markers, told by evidence strong enough never to cost a real marker."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.labels import split_label

GHOST_SHARE = 0.05

# Gait models write these among the markers, and they survive export to TRC and CSV. A bare
# "Angle" is no evidence: markers sit on the angles of the scapula and the jaw.
_JOINTS = "Ankle|Knee|Hip|Waist|Neck|Shoulder|Elbow|Wrist"
_MODEL_OUTPUT = re.compile(
    rf"(.*(Angles|({_JOINTS}|Joint)[ _.]?Angle|Forces?|Moments?|Torque|Power|GRF)"
    r"|Cent(re|er)OfMass(Floor)?)(_?\d+)?",
    re.IGNORECASE,
)
_JOINT_CENTRE = re.compile(r"[LR][HKASEW]JC")
# The last letters of a segment's origin and axes: Plug-in Gait's, and those of other Vicon models,
# such as the Oxford foot model's LHDF0 to LHDF3. They only propose four points; geometry decides.
_AXES = ("OALP", "OXYZ", "0123", "1234")
_UNLABELLED = re.compile(r"\*\d+|unlabell?ed[ _]?\d+", re.IGNORECASE)


def is_unlabelled(label: str) -> bool:
    """Whether this is a capture program's name for a trajectory that nobody identified."""
    return bool(_UNLABELLED.fullmatch(split_label(label)[1]))


def nameless(labels: Sequence[str], seen: Array) -> Array:
    """(points,) which labels name no marker, given (frames, points) where each is seen.

    Besides a capture program's own words for that, labels may just number the fragments, as in
    `U1, U2, ...`. Then there are more of them than are ever seen at once, and some end early.
    """
    shown, most = seen.any(axis=0), seen.sum(axis=1).max(initial=0)
    spans = len(seen) - seen[::-1].argmax(axis=0) - seen.argmax(axis=0)
    brief = 2 * spans[shown] < np.count_nonzero(seen.any(axis=1))
    if (
        shown.sum() > 2 * most
        and 2 * brief.sum() > len(brief)
        and not any(map(is_unlabelled, labels))
    ):
        return np.ones(len(labels), dtype=bool)
    serial = _serial(labels) if shown.sum() > most and brief.any() else False
    return np.array([is_unlabelled(label) for label in labels], dtype=bool) | serial


def _serial(labels: Sequence[str]) -> bool:
    """Whether all are one word and a number."""
    return len({re.sub(r"\d+$", "0", label) for label in labels}) == 1 < len(labels)


def ghosts(seen: Array, frames: int, labels: Sequence[str] = ()) -> dict[int, str]:
    """Points seen never, or less than `GHOST_SHARE` as often as the best seen one.

    Brief tracks with no name stay if there are so many that they may be the pieces of a marker.
    """
    brief = seen < GHOST_SHARE * seen.max(initial=0)
    if len(labels):
        shown = [label for label, count in zip(labels, seen, strict=True) if count]
        pieces = (np.array([*map(is_unlabelled, labels)]) | _serial(shown)) & brief & (seen > 0)
        if pieces.sum() > 1 and seen[pieces].sum() >= GHOST_SHARE * seen.max():
            brief &= ~pieces
    return {
        i: f"near-empty: seen in {count} of {frames} frames" if count else "empty: never seen"
        for i, count in enumerate(seen.tolist())
        if not count or brief[i]
    }


def without_residual(labels: Sequence[str], seen: Array, measured: Array) -> dict[int, str]:
    """Points of a C3D file that no camera ever saw, given each one's counts of samples.

    Many programs write residual 0 throughout, and filtering does so too. So the rule holds only
    for a subject with at least three labelled, well-seen markers that do carry residuals. And a
    model never gives a single point: one alone is a marker that was edited.
    """
    owners = [split_label(label)[0] for label in labels]
    witnesses = Counter(
        owner
        for owner, label, count in zip(owners, labels, measured, strict=True)
        if 2 * count > seen.max() and not is_unlabelled(label)
    )
    found = [i for i, x in enumerate(owners) if seen[i] and not measured[i] and witnesses[x] >= 3]
    reason = "computed: its residual is always 0, unlike that of the measured markers"
    return dict.fromkeys(found, reason) if len(found) > 1 else {}


def model_outputs(labels: Sequence[str], positions: Array) -> dict[int, str]:
    """Angles and kinetics, a model's segment axes, and Plug-in Gait's joint centres."""
    index = {label: i for i, label in enumerate(labels)}
    sample = positions[:: max(1, len(positions) // 50)]
    found: dict[int, str] = {}
    for first, suffixes in ((x, own) for x in labels for own in _AXES if x.endswith(own[0])):
        four = [index.get(first[:-1] + letter, -1) for letter in suffixes]
        if -1 not in four and _are_axes(sample[:, four], suffixes.isdigit()):
            found |= dict.fromkeys(four, "computed: the origin or an axis of a model's segment")
    modelled = bool(found)
    for i, label in enumerate(labels):
        name = split_label(label)[1]
        if _MODEL_OUTPUT.fullmatch(name):
            found[i] = "computed: an angle, a force or another model output, by its name"
        elif modelled and _JOINT_CENTRE.fullmatch(name):
            found[i] = "computed: a joint centre of the Plug-in Gait model"
    return found


def _are_axes(four: Array, exactly: bool) -> bool:
    """Whether three points lie at right angles from the first, in every frame that has them."""
    arms = four[:, 1:] - four[:, :1]
    lengths = np.linalg.norm(arms, axis=2, keepdims=True)
    whole = (lengths > 0).all(axis=(1, 2))
    axes = arms[whole] / lengths[whole]
    # A calibration square or a printed cluster may have right angles too, but not without noise.
    skew = np.abs(axes @ axes.transpose(0, 2, 1) - np.eye(3)).max(initial=0.0)
    return bool(whole.any() and skew < (0.001 if exactly else 0.01))
