"""Was the whole body measured, throughout?"""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Quality
from estimators.quality.findings import Check, checked, grade_of
from estimators.quality.words import counted, percent
from kinefit.errors import listed
from kinefit.finding import Finding

_HIDDEN_SAMPLES = (0.1, 0.5)
_MORE_MOTION = "Add a trial that moves every joint widely, or pin markers with --segments."


def samples(quality: Quality) -> Iterator[Check]:
    """Frames in which nothing is seen are counted apart: trials often start and end so."""
    fits, active = {m: fit for m, fit in quality.markers.items() if fit.seen}, quality.active
    if not fits:
        return
    total, found = len(fits) * int(active.sum()), []
    hidden = total - sum(fit.seen for fit in fits.values())
    if grade_of(hidden / total, _HIDDEN_SAMPLES) != "good":
        worst = tuple(sorted(fits, key=lambda label: fits[label].seen)[:4])
        cause = f"{percent(hidden / total)} of the samples are hidden, most of {listed(worst)}."
        found.append(Finding("samples", "fair", cause, "Heed the standard errors.", worst))
    dark = ~active & np.maximum.accumulate(active) & np.maximum.accumulate(active[::-1])[::-1]
    if dark.mean() > 0.01:
        cause, times = "Nothing is seen, so the pose is a guess.", quality.stretches(dark)
        found.append(Finding("samples", "fair", cause, "Leave those times out.", (), times))
    figure = f"{percent(1 - hidden / total)} of samples"
    yield checked("samples", "Was enough seen?", figure, f"{hidden:,} hidden.", found)


def skeleton(quality: Quality) -> Iterator[Check]:
    """Whether the segments make one tree, of which the motion leaves no doubt."""
    estimate = quality.estimate
    if not estimate.segments:
        return
    evidence = f"One tree with {counted(len(estimate.segments) - 1, 'joint')}."
    if lone := [s.markers[0] for s in estimate.segments if len(s.markers) == 1]:
        evidence += f" Alone on a segment, so a small residual proves little: {listed(lone, 4)}."
    figure = counted(len(estimate.segments), "segment")
    yield checked("skeleton", "Is the skeleton whole?", figure, evidence, _structure(quality))


def _structure(quality: Quality) -> Iterator[Finding]:
    segments, trees = quality.estimate.segments, quality.trees
    if len(trees) == len(segments) and quality.markers:
        yield Finding("skeleton", "fair", "No joint was found.", _MORE_MOTION)
    elif len(trees) > 1 and quality.markers:
        apart = tuple(label for tree in trees[1:] for label in tree)
        cause = f"It is {len(trees)} separate bodies: {listed(apart, 4)} hang from no joint."
        remedy = f"Leave props out with --exclude. {_MORE_MOTION}"
        yield Finding("skeleton", "fair", cause, remedy, apart)
    structure = quality.estimate.diagnostics.get("structure") or {}
    if parents := tuple(structure.get("doubtful_parents", ())):
        grade = "poor" if 2 * len(parents) > len(segments) else "fair"
        cause = f"Other parts could be joined at {listed(parents, 4)}."
        yield Finding("skeleton", grade, cause, _MORE_MOTION, parents)
    if joints := tuple(structure.get("doubtful_joints", ())):
        cause = f"These joints may be only moving skin: {listed(joints, 4)}."
        yield Finding("skeleton", "fair", cause, _MORE_MOTION, joints)
