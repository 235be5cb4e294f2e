"""Fig. 5: joint error on a walking robot and a jumping snowman."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from estimators import SkeletonLearning
from estimators.kirk import Kirk
from experiments import style
from experiments.metrics import score
from experiments.task import Claim, Context, Result, Task
from experiments.tasks.aguiar.drawing import View, height, telling_frames
from synthetic.creatures import robot, snowman

_SOURCE = "de Aguiar, Fig. 5"
_OURS, _KIRK, _PRINTED = "de Aguiar", "Kirk (reimplemented)", "de Aguiar, eq. 1 as printed"
_METHODS = {_OURS: SkeletonLearning(), _KIRK: Kirk(), _PRINTED: SkeletonLearning("published")}


@dataclass
class Creatures(Task):
    """Each run draws new markers and a new motion, of `duration` seconds at 30 Hz."""

    runs: int = 5
    duration: float = 10.0
    noise_mm: float = 1.0

    def __post_init__(self) -> None:
        self.at_least(runs=1, duration=0.5, noise_mm=0)

    def run(self, context: Context) -> Result:
        figure, axes = style.panels(1, 3, (2.7, 2.9))
        rows = []
        for creature, ax in zip((robot, snowman), axes, strict=False):
            for run in range(self.runs):
                seed = int(context.rng(run).integers(2**31))
                recording, truth = creature(self.duration, seed=seed, noise=self.noise_mm / 1000)
                found = {name: method.estimate(recording) for name, method in _METHODS.items()}
                for name, estimate in found.items():
                    scores = score(estimate, truth)
                    rows.append(
                        {"creature": creature.__name__, "run": run, "method": name}
                        | {key: scores[key] for key in ("topology_exact", "joint_error_mm")}
                        | {"percent_of_height": scores["joint_error_mm"] / 10 / height(recording)}
                    )
                if run == 0:
                    view = View(ax, recording, telling_frames(recording, 1)[0])
                    view.markers(found[_OURS])
                    view.skeleton(truth, "true", **style.TRUTH, markersize=9)
                    view.skeleton(found[_OURS], "learned")
                    ax.set_title(creature.__name__)
        table = pd.DataFrame(rows)
        axes[0].legend(loc="upper left", handlelength=1)
        _draw_errors(axes[2], table)
        error = table.groupby("method").percent_of_height.mean()
        metrics = {"aguiar_percent_of_height": error[_OURS], "kirk_percent_of_height": error[_KIRK]}
        data = f"simulated robot and snowman, {self.noise_mm:g} mm of noise"
        return Result(table, metrics, {"aguiar_fig5": figure}, _claims(table, error), data)


def _claims(table: pd.DataFrame, error: pd.Series) -> list[Claim]:
    exact = table.groupby("method").topology_exact.agg(["sum", "count"]).astype(int)
    return [
        Claim(
            _SOURCE,
            "joint error, as a share of height",
            "about 3%",
            f"{error[_OURS]:.2f}%",
            error[_OURS] <= 3,
        ),
        Claim(
            _SOURCE,
            "Kirk et al.'s joint error is the larger",
            "7% against 3%",
            f"{error[_KIRK]:.2f}% against {error[_OURS]:.2f}%",
            error[_KIRK] > error[_OURS],
        ),
        *(
            Claim(
                _SOURCE,
                f"segments and topology, {affinity}",
                "correct",
                "exact in {} of {} runs".format(*exact.loc[name]),
                exact.loc[name, "sum"] == exact.loc[name, "count"],
            )
            for name, affinity in (
                (_OURS, "locally scaled affinity"),
                (_PRINTED, "eq. 1 as printed"),
            )
        ),
    ]


def _draw_errors(ax: Any, table: pd.DataFrame) -> None:
    for i, (name, published) in enumerate(((_OURS, 3), (_KIRK, 7))):
        own = table[table.method == name].groupby("creature").percent_of_height
        heights = [*own.mean(), published]
        spread = [[*(own.mean() - own.min()), None], [*(own.max() - own.mean()), None]]
        places = [place + 0.38 * (i - 0.5) for place in range(3)]
        errors = pd.DataFrame(spread, dtype=float).clip(lower=0).to_numpy()
        ax.bar(places, heights, 0.38, yerr=errors, label=name, **style.bars(i))
    ax.set_xticks(range(3), ["robot", "snowman", "published"])
    ax.set(ylabel="joint error (% of height)", title="mean and range over runs")
    ax.legend(loc="upper left", handlelength=1.5)
