"""Figs. 2 and 3: a person's segments and skeleton, in several poses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from estimators import Automatic, SkeletonLearning
from experiments import style
from experiments.datasets.interface import Trial, describe
from experiments.metrics import score
from experiments.task import Claim, Context, Result, Task
from experiments.tasks.aguiar.data import AFFINITY_NOTE, credit, load_trials
from experiments.tasks.aguiar.drawing import View, telling_frames
from kinefit.estimate import Estimate
from kinefit.labels import match_labels

_POSES = 3
# CMU's markers by part of the body. Those that lie on a joint belong to neither side.
_LIMB_PARTS = ("THI", "SHN ANK HEE TOE MT5", "UPA", "FRM WRA WRB FIN")
_PARTS = [
    ["LFHD", "RFHD", "LBHD", "RBHD"],
    ["C7", "T10", "CLAV", "STRN", "RBAC", "LFWT", "RFWT", "LBWT", "RBWT"],
    *([side + name for name in part.split()] for side in "LR" for part in _LIMB_PARTS),
]


@dataclass
class Skeletons(Task):
    """Learns a skeleton from each trial, and judges it by the truth or by CMU's labels.

    Attributes:
        figure: the paper's number for it.
        trials: CMU trials of the same kind of motion.
        frames: of the simulated person.
    """

    figure: int
    trials: Sequence[str]
    frames: int = 600
    uses = ("dataset",)

    def __post_init__(self) -> None:
        self.at_least(figure=2, frames=10)

    def run(self, context: Context) -> Result:
        trials = load_trials(context, self.trials, self.frames, self.figure)
        figure, axes = style.panels(len(trials), _POSES, (2.4, 2.6))
        rows = []
        for i, trial in enumerate(trials):
            estimate = SkeletonLearning().estimate(trial.recording)
            rows.append(_measure(trial, estimate))
            if trial.truth is None:
                default = _measure(trial, Automatic().estimate(trial.recording))
                rows[-1] |= {f"default_{k}": v for k, v in default.items() if "segments" in k}
            frames = telling_frames(trial.recording, _POSES)
            for ax, frame in zip(axes[i * _POSES :], frames, strict=False):
                view = View(ax, trial.recording, frame)
                view.markers(estimate)
                view.skeleton(estimate)
                ax.set_title(style.plain(f"{trial.name}, {trial.recording.times[frame]:.1f} s"))
        return Result(
            rows,
            {f"{row['trial']}: {k}": v for row in rows for k, v in row.items() if k != "trial"},
            {f"aguiar_fig{self.figure}": figure},
            [self._claim(row) for row in rows],
            describe(trials),
            [AFFINITY_NOTE, *credit(context, trials)],
        )

    def _claim(self, row: dict[str, Any]) -> Claim:
        ours, holds = f"{row['segments']} segments", None
        if "topology_exact" in row:
            holds = bool(row["topology_exact"])
            ours += f" of {row['true_segments']}, tree {'exact' if holds else 'not exact'}"
        elif "mixed_segments" in row:
            holds = row["mixed_segments"] == 0
            ours += f", of which {row['mixed_segments']} mix parts of the body"
            if "default_mixed_segments" in row:
                ours += f" (default: {row['default_mixed_segments']} of {row['default_segments']})"
        quantity = f"segments and topology, {row['trial']} ({row['markers']} markers)"
        published = "correct, with about 110 markers"
        return Claim(f"de Aguiar, Fig. {self.figure}", quantity, published, ours, holds)


def _measure(trial: Trial, estimate: Estimate) -> dict[str, Any]:
    used = [label for segment in estimate.segments for label in segment.markers]
    row = {"trial": trial.name, "markers": len(used), "segments": len(estimate.segments)}
    if trial.truth is not None:
        scores = score(estimate, trial.truth)
        kept = {name: scores[name] for name in ("topology_exact", "joint_error_mm")}
        return row | {"true_segments": len(trial.truth.segments)} | kept
    parts = [set(match_labels(part, used).values()) for part in _PARTS]
    if not all(parts):
        return row
    spans = [sum(not part.isdisjoint(s.markers) for part in parts) for s in estimate.segments]
    return row | {"mixed_segments": sum(span > 1 for span in spans)}
