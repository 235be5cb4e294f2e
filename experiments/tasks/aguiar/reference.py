"""Fig. 4: the learned skeleton beside CMU's, or beside the truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators import Automatic, SkeletonLearning
from experiments import style
from experiments.datasets.cmu import Cmu, skeleton_of
from experiments.datasets.interface import Trial, describe
from experiments.metrics.matching import finite_mean
from experiments.metrics.size import height
from experiments.task import Claim, Context, Result, Task
from experiments.tasks.aguiar.data import (
    AFFINITY_NOTE,
    LOCAL,
    SIMULATED,
    credit,
    draw_points,
    is_dense,
    load_trials,
    pools,
    too_few,
)
from experiments.tasks.aguiar.drawing import View, telling_frames
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.asf import read_amc

_LIMB_BONES = ("hipjoint", "femur", "tibia", "clavicle", "humerus", "wrist")
_ALIKE = 5.0  # per cent of height
_CIRCULAR = "CMU's computed points ride on its reference skeleton, which favours that comparison."


@dataclass
class Reference(Task):
    """Measures the distance from each reference joint to the nearest learned one."""

    trials: Sequence[str] = ("05_07", "135_02")
    frames: int = 600
    uses = ("dataset",)

    def __post_init__(self) -> None:
        self.at_least(frames=10)

    def run(self, context: Context) -> Result:
        loaded = load_trials(context, self.trials, self.frames, 4)
        loaded = [self._as_the_papers(trial, context) for trial in loaded]
        pairs = [(t, found) for t in loaded if (found := self._reference(t, context))]
        trials = [trial for trial, _ in pairs]
        figure, axes = style.panels(len(pairs), 4, (1.75, 2.1))
        rows = []
        for i, (trial, (reference, joints)) in enumerate(pairs):
            learned = SkeletonLearning().estimate(trial.recording)
            sparse = not (trial.truth or is_dense(trial.recording))
            default = Automatic().estimate(trial.recording) if sparse else None
            size = height(trial.recording)
            for name in joints:
                ours, other = (_to_nearest(reference.joints[name], e) for e in (learned, default))
                rows.append((trial.name, name, 1000 * ours, 100 * ours / size, 1000 * other))
            panels = iter(axes[4 * i :])
            for kind, skeleton in (("reference", reference), ("learned", learned)):
                for frame in telling_frames(trial.recording, 2):
                    view = View(next(panels), trial.recording, frame)
                    view.skeleton(skeleton, **({"color": "black"} if kind == "reference" else {}))
                    when = f"{kind}, {trial.recording.times[frame]:.1f} s"
                    view.ax.set_title(style.plain(f"{trial.name}\n{when}"))
        columns = ["trial", "joint", "distance_mm", "percent_of_height", "default_distance_mm"]
        table = pd.DataFrame(rows, columns=columns)
        means = table.groupby("trial", sort=False).mean(numeric_only=True)
        claims = [_claim(trial, means.loc[trial.name]) for trial in trials]
        metrics = {f"{name}: distance_mm": value for name, value in means.distance_mm.items()}
        notes = [AFFINITY_NOTE, _CIRCULAR, *credit(context, trials)]
        return Result(table, metrics, {"aguiar_fig4": figure}, claims, describe(trials), notes)

    def _as_the_papers(self, trial: Trial, context: Context) -> Trial:
        if trial.truth is not None:
            return trial
        pool = pools(trial.recording)["all points"]
        return Trial(trial.name, draw_points(trial.recording, pool, context.rng(4, 0)))

    def _reference(self, trial: Trial, context: Context) -> tuple[Estimate, list[str]] | None:
        """The reference skeleton in the markers' axes, and the joints to compare."""
        if trial.truth is not None:
            return trial.truth, list(trial.truth.joints)
        if not isinstance(context.dataset, Cmu | None):
            raise InputError(
                f"{trial.name} has no reference skeleton; use dataset=cmu or synthetic"
            )
        amc = context.cmu(self.trials, [".amc"]).get(trial.name)
        if amc is None:
            return None
        cmu = read_amc(skeleton_of(amc), amc)
        if len(cmu.times) != trial.recording.frames:
            raise InputError(f"{amc} and its C3D file differ in length, so they cannot be compared")
        turned = {name: centre[:, [2, 0, 1]] for name, centre in cmu.joints.items()}
        limbs = [f"{side}{bone}_end" for side in "lr" for bone in _LIMB_BONES]
        return cmu.replace(joints=turned), limbs


def _claim(trial: Trial, mean: pd.Series) -> Claim:
    count, testable = len(trial.recording.labels), trial.truth or is_dense(trial.recording)
    return Claim(
        "de Aguiar, Fig. 4",
        f"distance to the reference skeleton's joints, {trial.name} ({count} points)",
        f"alike by eye (read as within {_ALIKE:g}% of height)",
        _in_words(mean),
        mean.percent_of_height <= _ALIKE if testable else None,
        LOCAL if testable else too_few(count),
        SIMULATED if trial.truth else "",
    )


def _in_words(mean: pd.Series) -> str:
    words = f"{mean.distance_mm:.0f} mm, {mean.percent_of_height:.1f}% of height"
    default = mean.default_distance_mm
    return words if np.isnan(default) else f"{words} (kinefit: {default:.0f} mm)"


def _to_nearest(centre: Array, learned: Estimate | None) -> float:
    joints = learned.joints.values() if learned else ()
    distances = [finite_mean(np.linalg.norm(own - centre, axis=1)) for own in joints]
    return float(min(distances, default=np.nan))
