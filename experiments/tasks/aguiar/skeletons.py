"""Figs. 2 and 3: a person's segments and skeleton, in several poses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from estimators import SkeletonLearning
from experiments import style
from experiments.datasets.interface import Trial, describe
from experiments.metrics import score
from experiments.task import Claim, Context, Result, Task
from experiments.tasks.aguiar import data
from experiments.tasks.aguiar.anatomy import MOST_MISPLACED, judge
from experiments.tasks.aguiar.drawing import View, telling_frames
from kinefit.estimate import Estimate
from kinefit.recording import Recording

_POSES = 3
_CORRECT = (
    "On CMU's points a skeleton is read as correct if each of ten body parts has a segment, "
    f"only neighbouring parts are joined, and at most {MOST_MISPLACED:.0%} of the points lie in "
    "another part's segment. A part may be split."
)


@dataclass
class Skeletons(Task):
    """Learns a skeleton from each trial, and judges it by the truth or by CMU's labels.

    Attributes:
        figure: the paper's number for it.
        trials: CMU trials of the same kind of motion.
        frames: of the simulated person.
        draws: of 110 points, from a trial that has more.
    """

    figure: int
    trials: Sequence[str]
    frames: int = 600
    draws: int = 3
    uses = ("dataset",)

    def __post_init__(self) -> None:
        self.at_least(figure=2, frames=10, draws=1)

    def run(self, context: Context) -> Result:
        trials = data.load_trials(context, self.trials, self.frames, self.figure)
        figure, axes = style.panels(len(trials), _POSES, (2.3, 2.4))
        rows = []
        for i, trial in enumerate(trials):
            for keys, recording in self._protocols(trial, context):
                estimate = SkeletonLearning(keys["affinity"]).estimate(recording)
                rows.append({"trial": trial.name, **keys, **_measure(trial, estimate)})
            for ax, frame in zip(
                axes[i * _POSES :], telling_frames(recording, _POSES), strict=False
            ):
                view = View(ax, recording, frame)
                view.markers(estimate)
                view.skeleton(estimate)
                ax.set_title(style.plain(f"{trial.name}, {recording.times[frame]:.1f} s"))
        table = pd.DataFrame(rows)
        own = table[table.affinity == "local"].drop(columns="draw").groupby("trial", sort=False)
        means = own.mean(numeric_only=True).stack().dropna()
        protocols = table.groupby(["trial", "points"], sort=False)
        return Result(
            table,
            {f"{trial}: {name}": value for (trial, name), value in means.items()},
            {f"aguiar_fig{self.figure}": figure},
            [self._claim(runs, *keys) for keys, runs in protocols],
            describe(trials),
            [data.AFFINITY_NOTE, _CORRECT, *data.credit(context, trials)],
        )

    def _protocols(self, trial: Trial, context: Context) -> Iterator[tuple[dict, Recording]]:
        """A trial as dense as the paper's is tried in every way; the last one is drawn."""
        recording, affinities = trial.recording, [*data.READINGS, "local"]
        if trial.truth or not data.is_dense(recording):
            for affinity in affinities if trial.truth else ["local"]:
                yield {"points": "", "affinity": affinity, "draw": 0}, recording
            return
        pools = data.pools(recording)
        for name, affinity, draw in product(pools, affinities, range(self.draws)):
            points = data.draw_points(recording, pools[name], context.rng(self.figure, draw))
            yield {"points": name, "affinity": affinity, "draw": draw}, points

    def _claim(self, runs: pd.DataFrame, trial: str, points: str) -> Claim:
        mean = runs[runs.affinity == "local"].mean(numeric_only=True).dropna()
        simulated, count = "topology_exact" in mean, f"{mean.markers:.0f}"
        holds: bool | None = None
        if runs.affinity.nunique() > 1 and (simulated or "correct" in mean):
            right = runs.groupby("affinity")["topology_exact" if simulated else "correct"]
            ours, holds, change = data.judged_by_reading(
                right.sum().astype(int), right.size().max()
            )
        else:
            ours, change = f"{mean.segments:.0f} segments", data.too_few(int(mean.markers))
            if "parts_missed" in mean:
                ours += (
                    f", {mean.parts_missed:.0f} parts missed, {mean.wrong_joints:.0f} wrong joints"
                )
        where = f"{count} of its {points.removeprefix('all ')}" if points else f"{count} markers"
        quantity, stand_in = f"segments and topology, {trial} ({where})", data.SIMULATED * simulated
        return Claim(
            f"de Aguiar, Fig. {self.figure}", quantity, "correct", ours, holds, change, stand_in
        )


def _measure(trial: Trial, estimate: Estimate) -> dict[str, Any]:
    used = sum(len(segment.markers) for segment in estimate.segments)
    row = {"markers": used, "segments": len(estimate.segments)}
    if trial.truth is None:
        return row | {name: float(value) for name, value in judge(estimate).items()}
    scores = score(estimate, trial.truth)
    kept = {name: scores[name] for name in ("topology_exact", "joint_error_mm")}
    return row | {"true_segments": len(trial.truth.segments)} | kept
