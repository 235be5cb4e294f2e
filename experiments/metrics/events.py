"""Foot strikes and foot offs, against force plates or else the recording's own marks."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from kinefit.analysis.events import file_events, plate_events
from kinefit.analysis.feet import find_feet
from kinefit.analysis.gait import analyse_gait
from kinefit.analysis.results import Event
from kinefit.estimate import Estimate
from kinefit.recording import Recording

_MATCH = 0.1  # seconds within which an event counts as found


def event_rows(fit: Estimate, trial: Recording) -> Iterator[dict[str, Any]]:
    """A row for each true event and source, with its error, and one for each invented event."""
    marked = file_events(trial)
    true = plate_events(find_feet(fit), trial) if trial.plates else marked
    moved = analyse_gait(fit, trial, "motion").events
    for source, found in (("motion", moved), ("file", marked if trial.plates else [])):
        for event in true:
            error = _error(event, found)
            if source == "motion" or np.isfinite(error):
                yield {
                    "source": source,
                    "event": event.event,
                    "error_ms": 1000 * error,
                    "invented": 0,
                }
    known = [
        (first.side, first.time, second.time)
        for events in (true, marked)
        for first, second in pairwise(sorted(events, key=lambda e: (e.side, e.time)))
        if first.side == second.side
        and first.event != second.event
        and (events is marked or first.event == "strike")
    ]
    for event in moved:
        inside = any(
            event.side == side and a - _MATCH < event.time < b + _MATCH for side, a, b in known
        )
        if inside and np.isnan(_error(event, [*true, *marked])):
            yield {"source": "motion", "event": event.event, "error_ms": np.nan, "invented": 1}


def _error(event: Event, others: Sequence[Event]) -> float:
    """How much later the nearest like event is; NaN if none matches."""
    lags = [other.time - event.time for other in others if other[1:3] == event[1:3]]
    return min((lag for lag in lags if abs(lag) < _MATCH), key=abs, default=np.nan)
