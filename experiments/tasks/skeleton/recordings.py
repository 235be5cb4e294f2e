"""The skeleton track on real people, pairs, props, a hand and animals, each with its picture."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import kinefit
from experiments import style
from experiments.datasets import real, simulated
from experiments.datasets.cmu import MARKER_TRIALS, skeleton_of
from experiments.datasets.interface import Trial
from experiments.datasets.local import find_file
from experiments.leaderboard.entries import Entry
from experiments.leaderboard.running import Comparison, Contest
from experiments.metrics.anatomy import moving_joints
from experiments.task import Context, Result
from experiments.tasks.aguiar.drawing import View, telling_frames
from kinefit.estimate import Estimate

_LONG = 14.0  # seconds


@dataclass
class SkeletonRecordings(Comparison):
    """Learns and draws the skeleton of each recording at hand, or else of a simulated person.

    Attributes:
        trials: of CMU, with one person.
        files: others, by name, in the shared folder; by default all that are known.
        halves: whether to compare the bones' lengths between the halves of CMU's long trials.
    """

    trials: Sequence[str] = MARKER_TRIALS
    files: Sequence[str] | None = None
    halves: bool = True
    uses = ("dataset", "estimator")

    def contests(self, context: Context) -> Iterator[Contest]:
        self._seen: dict[str, tuple[Trial, Estimate]] = {}
        files = context.cmu(self.trials, [".c3d"]).items()
        cmu = [
            Trial(x, kinefit.read(p), subject=x.partition("_")[0], split=real.TUNING)
            for x, p in files
        ]
        wanted = ["people", "others"] if self.files is None else "+".join(self.files).split("+")
        others = real.recordings(context.shared, *filter(None, wanted))
        trials = {own.name: with_cmu_joints(own, context.shared) for own in [*cmu, *others]}
        yield Contest("skeleton", "people and others", [*trials.values()], ["automatic"])
        if not trials:
            yield Contest("skeleton", "stand-in", [simulated.person(context.seed)], ["automatic"])
        long = [own for own in cmu if self.halves and np.ptp(own.recording.times) > _LONG]
        yield Contest("repeats", "cmu, halves", [*map(_halved, long)], ["automatic"])

    def watch(self, trial: Trial, entry: Entry, answer: Estimate) -> None:
        if entry.name == "automatic":
            self._seen.setdefault(trial.name, (trial, answer))

    def result(self, runs: pd.DataFrame) -> Result:
        result, columns = super().result(runs), min(len(self._seen), 4) or 1
        figure, axes = style.panels(-(-len(self._seen) // columns) or 1, columns, (3.0, 3.0))
        for ax, (trial, whole) in zip(axes, self._seen.values(), strict=False):
            # The automatic method lists the largest body first.
            roots = [i for i, segment in enumerate(whole.segments) if segment.parent is None]
            estimate = whole.replace(segments=whole.segments[: roots[1] if roots[1:] else None])
            markers = {m for s in estimate.segments for m in s.markers} & {*trial.recording.labels}
            own = trial.recording.select(labels=sorted(markers))
            view = View(ax, own, telling_frames(own, 1)[0])
            view.skeleton(estimate)
            view.markers(estimate)
            ax.set_title(style.plain(trial.name[:18]) + "\nits largest body" * (len(roots) > 1))
        for ax in axes[len(self._seen) :]:
            ax.set_axis_off()
        return replace(result, figures={**result.figures, "skeletons": figure})


def with_cmu_joints(trial: Trial, shared: Path | None) -> Trial:
    """With CMU's own limb joints as its truth, if it is one of CMU's and they are at hand."""
    if not (amc := find_file(shared, f"{trial.name}.amc")):
        return trial
    joints = moving_joints(skeleton_of(amc), amc)
    return replace(trial, truth=Estimate("CMU", trial.recording.times, joints=joints))


def _halved(trial: Trial) -> Trial:
    first, second = map(
        trial.recording.select, np.array_split(np.arange(trial.recording.frames), 2)
    )
    return replace(trial, recording=first, inputs={"second": second})
