"""Foot strikes and foot offs from the motion alone, against force plates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import estimators
import kinefit
import synthetic
from experiments.task import Context, Result, Task, one_bar
from kinefit.analysis.events import file_events, plate_events
from kinefit.analysis.feet import find_feet
from kinefit.analysis.gait import analyse_gait
from kinefit.analysis.results import Event
from kinefit.errors import unknown
from kinefit.estimate import Estimate
from kinefit.recording import Recording

# Each lab's subjects, as patterns under shared/data.
LABS = {name: [f"clinics/{name}_walk*.c3d"] for name in "abcdf"} | {
    "e": ["clinics/e_treadmill.c3d"],
    "g": [f"clinics/g{number}_walk1.c3d" for number in (1, 2, 3)],
    "functional": ["other/functionalwalk.c3d"],
    "partly_labelled": ["raw/partly_labelled_walk.c3d"],
    "eb015": ["vendors/Eb015pr.c3d"],
    "motion_analysis": ["vendors/MotionAnalysis_Gait.c3d"],
    "qualisys": ["vendors/Qualisys.c3d"],
    "vicon": ["vendors/Vicon_PlugInGait.c3d"],
}
HELD_OUT = ("b", "g")  # not looked at while the rules and their constants were chosen

_MATCH = 0.1  # seconds within which an event counts as found
_NOTE = (
    "The reference is 20 N of vertical force, on plates that one foot loads for a whole stance. An "
    "event is invented if it is none of the reference's, and lies within such a stance or between "
    "a strike and an off that the lab marked. Rows of the source 'file' score the labs' own marks."
)


@dataclass
class GaitEvents(Task):
    """Fits the human model to each walk. With no real recording, a simulated one stands in.

    Attributes:
        labs: keys of `LABS`; by default all.
    """

    labs: Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in set(self.labs or ()) - set(LABS):
            raise unknown("lab", name, LABS)

    def run(self, context: Context) -> Result:
        subjects = [
            (lab, [kinefit.read(path) for path in paths])
            for lab in self.labs or LABS
            for pattern in LABS[lab]
            if context.shared and (paths := sorted(context.shared.glob(f"data/{pattern}")))
        ] or [("simulated", [synthetic.walk(seed=context.seed, start=0.3).recording])]
        rows = []
        with one_bar("Gait events", len(subjects)) as advance:
            for lab, trials in subjects:
                split = "held out" if lab in HELD_OUT else "tuning"
                for fit, trial in zip(estimators.fit(trials, model="human"), trials, strict=True):
                    rows += [{"split": split, "lab": lab} | row for row in _scored(fit, trial)]
                advance(1)
        table = pd.DataFrame(rows)
        summary = _summary(table, ["source", "split", "event"])
        metrics = {
            f"{row.source}.{row.split}.{row.event}.{name}": getattr(row, name)
            for row in summary.itertuples()
            for name in ("median_ms", "found", "invented")
        }
        labs = ", ".join(table.lab.unique())
        tables = {
            "summary": summary,
            "labs": _summary(table[table.source == "motion"], ["lab", "event"]),
        }
        data = labs if labs == "simulated" else f"real: {labs}"
        return Result(table, metrics, data=data, notes=[_NOTE], tables=tables)


def _scored(fit: Estimate, trial: Recording) -> Iterator[dict[str, Any]]:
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


def _summary(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    def figures(rows: pd.DataFrame) -> pd.Series:
        errors = rows.error_ms[rows.invented == 0]
        return pd.Series(
            {
                "events": len(errors),
                "found": errors.notna().mean(),
                "invented": rows.invented.sum(),
                "median_ms": errors.abs().median(),
                "mean_ms": errors.abs().mean(),
                "rms_ms": np.sqrt((errors**2).mean()),
                "bias_ms": errors.mean(),
            }
        )

    return table.groupby(keys)[["error_ms", "invented"]].apply(figures).reset_index()
