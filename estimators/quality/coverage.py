"""Was the whole body measured, throughout?"""

from collections.abc import Iterator

import numpy as np

from estimators.quality.evidence import Z95, Quality, between, coordinate_segments, once
from estimators.quality.findings import Check, checked
from estimators.quality.words import counted, percent
from kinefit.arrays import Array, runs
from kinefit.errors import listed
from kinefit.finding import Finding

_GUESSED = np.radians(15.0)  # what a gap adds to half an angle's 95% interval
_ENTERING = 1.0  # seconds that a body takes to walk into view, or out of it
_AMBIGUOUS = 0.1  # of the frames
_MORE_MOTION = "Add a trial that moves every joint widely, or pin markers with --segments."
_HEED = "Leave those times out, or heed the standard errors."


def samples(quality: Quality) -> Iterator[Check]:
    """A gap is a fault only where it leaves the pose open."""
    seen = [own[quality.active].mean() for own in quality.seen.values() if own.any()]
    if seen:
        found = [*_unmeasured(quality), *_gaps(quality), *_depths(quality)]
        figure, evidence = f"{percent(float(np.mean(seen)))} of samples", "No gap leaves a doubt."
        yield checked("samples", "Was enough seen?", figure, evidence, found)


@once
def guesses(quality: Quality) -> tuple[dict[str, Array], dict[str, Array]]:
    """Angle -> (frames,) where hidden or rejected samples leave it a guess.

    Returns:
        Those within the trial, then those of a body that is still coming into view or leaving it.
    """
    estimate, within, at_ends = quality.estimate, {}, {}
    kept = {label: seen & ~quality.rejected(label) for label, seen in quality.seen.items()}
    parents, lacking = {s.name: s.parent for s in estimate.segments}, {}
    for name, labels in quality.carried.items():
        own = [kept[label] for label in labels if label in kept and kept[label].any()]
        lacking[name] = ~np.all([quality.active, *own], axis=0) & quality.in_view
    first, last = estimate.times[quality.in_view][[0, -1]]
    for name, segment in coordinate_segments(estimate.model).items():
        gap = lacking.get(segment, np.False_) | lacking.get(parents.get(segment) or "", np.False_)
        if name not in quality.angle_intervals or not gap.any():
            continue
        std = estimate.angles_std[name]
        added = std**2 - np.nanquantile(std[quality.active], 0.1) ** 2
        guess = gap & (Z95**2 * added > _GUESSED**2)
        ends = np.zeros(len(gap), dtype=bool)
        for run in runs(gap):
            start, stop = estimate.times[[run.start, run.stop - 1]]
            ends[run] = stop - start < _ENTERING and (start == first or stop == last)
        within[name], at_ends[name] = guess & ~ends, guess & ends
    return {x: m for x, m in within.items() if m.any()}, {
        x: m for x, m in at_ends.items() if m.any()
    }


def _gaps(quality: Quality) -> Iterator[Finding]:
    dark = quality.lasting(~quality.active & between(quality.active))
    if dark.any():
        cause = "Nothing is seen, so the pose is a guess."
        yield Finding("samples", "fair", cause, _HEED, (), quality.stretches(dark))
    if open_ := {
        x: mask & ~dark for x, mask in guesses(quality)[0].items() if (mask & ~dark).any()
    }:
        names = tuple(sorted(open_, key=lambda name: -open_[name].sum()))
        cause = f"Hidden or rejected samples leave these angles a guess: {listed(names, 4)}."
        times = quality.stretches(np.any([*open_.values()], axis=0))
        yield Finding("samples", "fair", cause, _HEED, names, times)


def _unmeasured(quality: Quality) -> Iterator[Finding]:
    """A limb that was given no markers is no fault, unless there are markers to spare."""
    segments, spare = quality.estimate.segments, quality.unmodelled
    parents = {segment.parent for segment in segments}
    inner = [s for s in segments if s.joint and s.name in parents]
    bare = [s for s in inner if not quality.measured_at(str(s.joint)).any()]
    shown = {label for label, seen in quality.seen.items() if seen.any()}
    unseen = [s for s in inner if s.markers and shown.isdisjoint(s.markers)]
    if (bare or unseen) and 3 * len(spare) > len(quality.recording.labels):
        names = tuple(s.name for s in inner if s in bare or s in unseen)
        cause = f"No marker is seen on {listed(names, 4)}, yet {listed(spare, 4)} were not used."
        yield Finding("samples", "poor", cause, "Say where they are with --markers.", names)
    elif names := tuple(str(s.joint) for s in bare if quality.carried[s.name]):
        cause = f"Nothing is ever seen beyond {listed(names, 4)}, so the angles there are guesses."
        yield Finding("samples", "fair", cause, "Leave those angles out.", names)


def _depths(quality: Quality) -> Iterator[Finding]:
    flags = quality.estimate.diagnostics.get("ambiguous", {})
    if names := tuple(name for name, flag in flags.items() if flag.mean() >= _AMBIGUOUS):
        cause = f"One camera cannot tell whether these lie nearer or farther: {listed(names, 4)}."
        times = quality.stretches(np.any([flags[name] for name in names], axis=0))
        yield Finding("samples", "fair", cause, "Add a camera that sees them.", names, times)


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
    is_jointed = quality.markers and quality.estimate.model is not None
    if len(trees) == len(segments) and is_jointed:
        yield Finding("skeleton", "fair", "No joint was found.", _MORE_MOTION)
    elif len(trees) > 1 and is_jointed:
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
