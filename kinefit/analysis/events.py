"""Foot strikes and foot offs, from the best source that a trial has."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from kinefit.analysis.contacts import find_contacts
from kinefit.analysis.feet import Feet, Foot
from kinefit.analysis.footfalls import find_footfalls
from kinefit.analysis.results import Event
from kinefit.arrays import Array
from kinefit.errors import InputError, listed, unknown
from kinefit.estimate import Estimate
from kinefit.recording import Recording

SOURCES = ("file", "plates", "motion")

_SAME = 0.15  # seconds within which two events of one foot and kind are the same event
_AROUND = 0.05  # seconds on each side of an event in which the motion must be known to time it
_NAMES = re.compile(
    r"(?P<before>l|r|left|right)?"
    r"(?:(?P<strike>(?:foot|heel)(?:strike|contact)|initialcontact|hs|fs|ic|on)"
    r"|(?:foot|toe)?off|to|fo)"
    r"(?P<after>l|r|left|right)?\d*"
)


def file_events(recording: Recording) -> list[Event]:
    """The marks that name a foot's event, such as "Left" "Foot Strike", or "LHS"."""
    events = []
    for time, label, context in recording.events:
        named = _NAMES.fullmatch(re.sub(r"[\W_]", "", label.lower()))
        if named and recording.times[0] - 1e-6 <= time <= recording.times[-1] + 1e-6:
            words = (named["before"], named["after"], context.strip().lower())
            sides = {word[0] for word in words if word in ("l", "r", "left", "right")}
            if len(sides) == 1:
                events.append(
                    Event(time, min(sides), "strike" if named["strike"] else "off", "file")
                )
    return events


def plate_events(feet: Feet, recording: Recording) -> list[Event]:
    """The ends of each stance that one plate bears alone, and whole."""
    return [
        Event(time, contact.side, kind, "plates")
        for contact in find_contacts(feet, recording.plates)
        for time, kind in ((contact.strike, "strike"), (contact.off, "off"))
        if contact.whole and feet.times[0] <= time <= feet.times[-1]
    ]


def motion_events(feet: Feet) -> list[Event]:
    """All that the fitted motion shows, whether or not the foot was seen at the time."""
    found = ((side, event) for side in feet.sides for event in find_footfalls(feet, side))
    return sorted(Event(time, side, kind, "motion") for side, (time, kind) in found)


def choose_events(
    estimate: Estimate, recording: Recording, feet: Feet, moved: Sequence[Event], source: str | None
) -> tuple[list[Event], list[str]]:
    """The events to use, and warnings.

    Labs mark the cycles that they trust, so a foot with a whole cycle marked keeps just its marks.
    Plates catch only a step or two, so for any other foot each event comes from the first source
    that has it.

    Args:
        estimate: the fit.
        recording: what was fitted.
        feet: of the fit.
        moved: its `motion_events`.
        source: the only one of `SOURCES` to use, or None.
    """
    if source not in (None, *SOURCES):
        raise unknown("source of events (--events)", source, SOURCES)
    known = {side: _known(estimate, recording, foot) for side, foot in feet.sides.items()}
    found = {
        "file": file_events(recording),
        "plates": plate_events(feet, recording),
        "motion": [e for e in moved if known[e.side][np.searchsorted(feet.times, e.time)]],
    }
    if source in ("file", "plates") and not found[source]:
        raise InputError(f"{recording.source}: --events {source}: {_why_none(source, recording)}")
    events: list[Event] = []
    for side in feet.sides:
        own = {name: [e for e in found[name] if e.side == side] for name in SOURCES}
        has_cycle = sum(e.event == "strike" for e in own["file"]) > 1
        used = [source] if source else ["file"] if has_cycle else SOURCES
        events += _distinct(event for name in used for event in own[name])
    return sorted(events), _doubts(events, found["motion"])


def _known(estimate: Estimate, recording: Recording, foot: Foot) -> Array:
    """(frames,) whether the foot's motion is known well, from `_AROUND` before to as long after."""
    markers = next(s.markers for s in estimate.segments if s.name == foot.segment)
    if own := [i for i, label in enumerate(recording.labels) if label in markers]:
        known = np.isfinite(recording.positions[:, own, 0]).any(axis=1)
    elif foot.ankle in estimate.joints_std and recording.image_points:
        spread = np.linalg.norm(estimate.joints_std[foot.ankle], axis=1)
        known = spread <= 3 * np.nanmedian(spread)
    else:
        known = np.ones(len(estimate.times), dtype=bool)
    lost = np.append(0, np.cumsum(~known))
    first, last = (np.searchsorted(estimate.times, estimate.times + s) for s in (-_AROUND, _AROUND))
    return np.asarray(lost[first] == lost[last])


def _distinct(events: Iterable[Event]) -> list[Event]:
    """One foot's events, less each that repeats an earlier one."""
    kept: list[Event] = []
    times: dict[str, list[float]] = {"strike": [], "off": []}
    for event in events:
        if not (np.abs(np.array(times[event.event]) - event.time) < _SAME).any():
            kept.append(event)
            times[event.event].append(event.time)
    return kept


def _why_none(source: str, recording: Recording) -> str:
    if source == "plates":
        cause = "no foot stands alone on a plate" if recording.plates else "it has no force plates"
    else:
        labels = sorted({mark.label for mark in recording.events})
        cause = f"none of its events ({listed(labels)}) names a foot" if labels else "it has none"
    return f"{cause}; leave out --events"


def _doubts(events: Sequence[Event], moved: Sequence[Event]) -> list[str]:
    """A warning if the file's strikes are not where the feet land."""
    marked = [e for e in events if e.source == "file" and e.event == "strike"]
    landings = {s: [e.time for e in moved if (e.side, e.event) == (s, "strike")] for s in "lr"}
    astray = [
        f"{e.time:.2f} s ({e.side})"
        for e in marked
        if landings[e.side] and np.abs(np.array(landings[e.side]) - e.time).min() > _SAME
    ]
    if 2 * len(astray) <= len(marked):
        return []
    return [
        f"the file marks foot strikes where that foot does not land: at {listed(astray)}. Check "
        "their sides and times, or give --events motion"
    ]
