"""Blind skeletons over known bones, and beside a gait lab, with and without a static trial."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators import Automatic
from experiments.datasets import gait_lab
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.references.cases import CREDIT, GAIT_LAB, SIMULATED, Case, cases
from experiments.tasks.references.scoring import Row, score
from experiments.tasks.references.task import summarise
from experiments.tasks.skeleton.blind import fit_trials_blind
from kinefit.estimate import Estimate


@dataclass
class SkeletonReferences(Task):
    """Counts segments against bones, and scores centres and knee flexion."""

    def run(self, context: Context) -> Result:
        every = cases(context.shared, context.seed)
        sessions = {session.name: session for session in gait_lab.sessions(context.shared)}
        rows: list[Row] = []
        with one_bar("Learning skeletons", len(every)) as advance:
            for case in every:
                rows += _rows(case, "blind", Automatic().estimate(case.recording))
                if case.reference == GAIT_LAB:
                    trials = [sessions[case.name].moving, sessions[case.name].static]
                    both = fit_trials_blind(trials, context.rng())[0]
                    rows += _rows(case, "with the static trial", both)
                advance(1)
        table = pd.DataFrame(rows)
        summary = summarise(table[table.quantity != "extra_segments"])
        metrics = {
            f"{row.reference}.{row.method}.{row.quantity}.{figure}": getattr(row, figure)
            for row in summary.itertuples()
            for figure in ("median", "worst", "held")
            if np.isfinite(getattr(row, figure))
        }
        metrics["one segment a bone"] = (table[table.quantity == "extra_segments"].error == 0).sum()
        simulated = every[0].reference == SIMULATED
        return Result(
            table,
            metrics,
            data="simulated" if simulated else f"real: {', '.join(table.reference.unique())}",
            notes=["No reference was found; give shared=DIR." if simulated else CREDIT],
            tables={"summary": summary},
        )


def _rows(case: Case, method: str, estimate: Estimate) -> Iterator[Row]:
    about: Row = {"reference": case.reference, "case": case.name, "method": method}
    about["segments"] = len(estimate.segments)
    yield from (about | row for row in score(case, estimate))
    if case.reference != GAIT_LAB:
        bone = {label: name for name, own in case.segments.items() for label in own}
        pieces = [{bone[label] for label in segment.markers} for segment in estimate.segments]
        extra = sum(map(len, pieces)) - len(case.segments)  # a segment on two bones counts twice
        yield about | {
            "quantity": "extra_segments",
            "error": max(extra, abs(len(pieces) - len(case.segments))),
        }
