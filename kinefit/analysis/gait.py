"""The strides of a walk or a run, and their measures."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from kinefit.analysis.cycles import (
    Series,
    extremes,
    resampled,
    tabulated,
    turning,
)
from kinefit.analysis.events import choose_events, motion_events
from kinefit.analysis.feet import Feet, find_feet
from kinefit.analysis.results import Cycle, Event, Gait
from kinefit.analysis.strides import stride_series
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import joints_between
from kinefit.model import Model
from kinefit.recording import Recording

_SIDE = re.compile(r"_([lr])(?=_|$)")
_WORDS = {"l": "left", "r": "right"}


def analyse_gait(
    estimate: Estimate, recording: Recording | None = None, events: str | None = None
) -> Gait:
    """Find the strides of a fit and measure them, as `kinefit fit --gait` does.

    Args:
        estimate: a fit of the human model, or of an OpenSim model of a person.
        recording: what was fitted. It brings the file's events and force plates, and tells when a
            foot was out of view.
        events: "file", "plates" or "motion", to use that source alone. By default each event comes
            from the first of these that has it.

    Returns:
        The events, the cycles and their measures. With no whole stride, a warning says so.
    """
    recording = Recording(estimate.times) if recording is None else recording
    if recording.frames != len(estimate.times):
        raise InputError(
            f"the fit has {len(estimate.times)} frames, and the recording {recording.frames}"
        )
    feet = find_feet(estimate)
    moved = motion_events(feet)
    found, warnings = choose_events(estimate, recording, feet, moved, events)
    assert estimate.model is not None
    if any(event.source == "motion" for event in found) and not _ankles_move(estimate.model, feet):
        warnings.append(
            "a foot's own angle is not measured, so its events follow the ankle alone and "
            "may be off by more than their intervals allow"
        )
    sides = {}
    for side in feet.sides:
        spans, skipped = _strides(found, moved, side)
        cycles = [resampled(estimate, side, i, *span) for i, span in enumerate(spans, 1)]
        if skipped:
            warnings.append(
                f"no {_WORDS[side]} cycle was cut from {listed(skipped)}, which holds a pause or "
                "more than one stride"
            )
        if not cycles:
            warnings.append(f"the {_WORDS[side]} foot has no whole stride, from strike to strike")
            continue
        series = [*stride_series(estimate, feet, cycles, found), *_angle_series(estimate, cycles)]
        sides[side] = cycles, series
    every = [cycle for cycles, _ in sides.values() for cycle in cycles]
    return Gait(every, *tabulated(sides), events=found, warnings=tuple(warnings))


def _ankles_move(model: Model, feet: Feet) -> bool:
    """Whether both have a coordinate. A fit holds an ankle still if nothing measures its foot."""
    ankles = [foot.ankle for foot in feet.sides.values()]
    return all(
        any(joint.role == "varying" for joint in joints_between(model, segment))
        for segment in model.segments
        if segment.joint in ankles
    )


def _strides(
    events: Sequence[Event], moved: Sequence[Event], side: str
) -> tuple[list[tuple[float, float, float | None]], list[str]]:
    """One foot's start, stop and off in each stride, and the spans that are no stride.

    A span is more than a stride if the foot leaves twice in it, if the motion shows that foot
    landing in its middle, or if the other foot lands twice.
    """

    def times(some: Sequence[Event], kind: str, own: bool = True) -> Array:
        return np.array([e.time for e in some if e.event == kind and (e.side == side) == own])

    strikes, offs = times(events, "strike"), times(events, "off")
    landings, others = times(moved, "strike"), times(moved, "strike", own=False)
    spans, skipped = [], []
    usual = np.median(np.diff(strikes)) if len(strikes) > 1 else np.nan
    for start, stop in pairwise(strikes.tolist()):
        between = offs[(offs > start) & (offs < stop)].tolist()
        missed = (np.abs(landings - (start + stop) / 2) < 0.3 * (stop - start)).any()
        passed = np.sum((others > start) & (others < stop)) > 1
        if len(between) > 1 or missed or passed or stop - start > 2 * usual:
            skipped.append(f"{start:.2f} to {stop:.2f} s")
        else:
            spans.append((start, stop, next(iter(between), None)))
    return spans, skipped


def _angle_series(estimate: Estimate, cycles: Sequence[Cycle]) -> Iterator[Series]:
    by_heading = _by_heading(estimate)
    for name in turning(estimate):
        if (named := _SIDE.search(name)) is None or named[1] == cycles[0].side:
            for series in extremes(estimate, name, cycles):
                if name not in by_heading or series.measure.endswith("_range"):
                    yield series._replace(measure=_SIDE.sub("", series.measure, count=1))


def _by_heading(estimate: Estimate) -> set[str]:
    """The pelvis's angles whose peaks would only tell which way the person walks in the lab.

    The human model turns about the vertical first, which leaves tilt and obliquity free of that.
    OpenSim's models turn about it last.
    """
    model = estimate.model
    assert model is not None
    root = model.chain(model.bodies[0].frame)
    names = [name for joint in root if joint.role == "varying" for name in joint.coordinates]
    return {name for name in names if model.opensim or "rotation" in name}
