"""The leaderboard's track of gait events, with the errors pooled over the events too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import kinefit
import synthetic
from experiments.datasets import real
from experiments.datasets.interface import Trial
from experiments.leaderboard.entries import Entry
from experiments.leaderboard.running import Comparison, Contest
from experiments.metrics.events import event_rows
from experiments.task import Context, Result

# Each lab's files, or their set in recordings.csv.
LABS = {name: f"lab_{name}" for name in "abcdefg"} | {
    "functional": "functionalwalk.c3d",
    "partly_labelled": "partly_labelled_walk.c3d",
    "eb015": "Eb015pr.c3d",
    "motion_analysis": "MotionAnalysis_Gait.c3d",
    "qualisys": "Qualisys.c3d",
    "vicon": "Vicon_PlugInGait.c3d",
}
HELD_OUT = ("b", "g")  # not looked at while the rules and their constants were chosen
_NOTE = (
    "The reference is 20 N of vertical force, on plates that one foot loads for a whole stance. An "
    "event is invented if it is none of the reference's, and lies within such a stance or between "
    "a strike and an off that the lab marked. Rows of the source 'file' score the labs' own marks."
)


@dataclass
class GaitEvents(Comparison):
    """Fits the human model to each walk. With no real recording, a simulated one stands in.

    Attributes:
        labs: keys of `LABS`; by default all.
    """

    labs: Sequence[str] | None = None

    def __post_init__(self) -> None:
        self.among(labs=LABS)

    def contests(self, context: Context) -> Iterator[Contest]:
        self._events: list[dict] = []
        trials = [
            trial
            for lab in self.labs or LABS
            for split in [real.TEST if lab in HELD_OUT else real.TUNING]
            for trial in real.recordings(context.shared, LABS[lab], split=split)
        ]
        walk = Trial("walk", synthetic.walk(seed=context.seed, start=0.3).recording, simulated=True)
        yield Contest("events", "clinics, and others" if trials else "stand-in", trials or [walk])

    def watch(self, trial: Trial, entry: Entry, answer: kinefit.Estimate) -> None:
        if entry.name == "gauss_newton":
            about = {"split": trial.split, "trial": trial.name}
            self._events += [about | row for row in event_rows(answer, trial.recording)]

    def result(self, runs: pd.DataFrame) -> Result:
        result, events = super().result(runs), pd.DataFrame(self._events)
        tables = {**result.tables, "pooled": _summary(events, ["source", "split", "event"])}
        return replace(result, rows=events, tables=tables, notes=[_NOTE, *result.notes])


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
