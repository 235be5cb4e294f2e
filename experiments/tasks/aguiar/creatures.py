"""Fig. 5: joint error on a walking robot and a jumping snowman."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from estimators import SkeletonLearning
from estimators.kirk import Kirk
from experiments import style
from experiments.metrics import score
from experiments.metrics.size import height
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.aguiar.data import LOCAL, READINGS, judged_by_reading
from experiments.tasks.aguiar.drawing import View, telling_frames
from kinefit.estimate import Estimate
from synthetic import Simulation
from synthetic.creatures import robot, snowman

_STAND_IN = "our own robot and snowman"
_SOURCE = "de Aguiar, Fig. 5"
_OURS, _KIRK = "de Aguiar", style.title("kirk")
_BY_AFFINITY = {"local": _OURS} | {kind: f"{_OURS}, {words}" for kind, words in READINGS.items()}
_METHODS = {name: SkeletonLearning(kind) for kind, name in _BY_AFFINITY.items()} | {_KIRK: Kirk()}


@dataclass
class Creatures(Task):
    """Each run draws new markers and a new motion, of `duration` seconds at 30 Hz."""

    runs: int = 3
    duration: float = 10.0
    noise_mm: float = 1.0

    def __post_init__(self) -> None:
        self.at_least(runs=1, duration=0.5, noise_mm=0)

    def run(self, context: Context) -> Result:
        figure, axes = style.panels(1, 3, (2.33, 2.6))
        rows = []
        with one_bar("Creatures", 2 * self.runs) as advance:
            for (creature, ax), run in product(
                zip((robot, snowman), axes, strict=False), range(self.runs)
            ):
                seed = int(context.rng(run).integers(2**31))
                simulation = creature(self.duration, seed=seed, noise=self.noise_mm / 1000)
                for name, method in _METHODS.items():
                    estimate = method.estimate(simulation.recording)
                    keys = {"creature": creature.__name__, "run": run, "method": name}
                    rows.append(keys | _errors(estimate, simulation))
                    if run == 0 and name == _OURS:
                        _draw_creature(ax, estimate, simulation, creature.__name__)
                advance(1)
        table = pd.DataFrame(rows)
        _draw_errors(axes[2], table)
        handles = [handle for ax in axes[::2] for handle in ax.get_legend_handles_labels()[0]]
        figure.legend(handles=handles, loc="outside lower center", ncols=4, handlelength=1.5)
        error = table.groupby("method").percent_of_height.mean()
        metrics = {"aguiar_percent_of_height": error[_OURS], "kirk_percent_of_height": error[_KIRK]}
        data = f"simulated robot and snowman, {self.noise_mm:g} mm of noise"
        return Result(table, metrics, {"aguiar_fig5": figure}, _claims(table, error), data)


def _errors(estimate: Estimate, simulation: Simulation) -> dict[str, float]:
    scores = score(estimate, simulation.truth)
    share = scores["joint_error_mm"] / 1000 / height(simulation.recording)
    kept = {key: scores[key] for key in ("topology_exact", "joint_error_mm")}
    return kept | {"percent_of_height": 100 * share}


def _draw_creature(ax: Any, estimate: Estimate, simulation: Simulation, title: str) -> None:
    view = View(ax, simulation.recording, telling_frames(simulation.recording, 1)[0])
    view.markers(estimate)
    view.skeleton(simulation.truth, "true", **style.TRUTH, markersize=9, markeredgewidth=2)
    view.skeleton(estimate, "learned")
    ax.set_title(title)


def _claims(table: pd.DataFrame, error: pd.Series) -> list[Claim]:
    exact = table.groupby("method").topology_exact.agg(["sum", "count"]).astype(int)
    right = {kind: exact.loc[name, "sum"] for kind, name in _BY_AFFINITY.items()}
    return [
        Claim(
            _SOURCE,
            "joint error, as a share of height",
            "about 3%",
            f"{error[_OURS]:.2f}%",
            error[_OURS] <= 3,
            LOCAL,
            _STAND_IN,
        ),
        Claim(
            _SOURCE,
            "Kirk et al.'s joint error is the larger",
            "7% against 3%",
            f"{error[_KIRK]:.2f}% against {error[_OURS]:.2f}%",
            error[_KIRK] > error[_OURS],
            "our version of Kirk et al.",
            _STAND_IN,
        ),
        Claim(
            _SOURCE,
            "segments and topology",
            "correct",
            *judged_by_reading(right, exact.loc[_OURS, "count"]),
            _STAND_IN,
        ),
    ]


def _draw_errors(ax: Any, table: pd.DataFrame) -> None:
    for i, (name, published) in enumerate(((_OURS, 3), (_KIRK, 7))):
        own = table[table.method == name].groupby("creature").percent_of_height
        heights = [*own.mean(), published]
        spread = [[*(own.mean() - own.min()), None], [*(own.max() - own.mean()), None]]
        places = [place + 0.38 * (i - 0.5) for place in range(3)]
        errors = pd.DataFrame(spread, dtype=float).clip(lower=0).to_numpy()
        look = style.bars(("skeleton_learning", "kirk")[i])
        bars = ax.bar(places, heights, 0.38, yerr=errors, label=name, **look)
        ax.bar_label(
            bars, [f"{value:.2g}" for value in heights], fontsize=7, padding=3, rotation=90
        )
    ax.set_xticks(range(3), ["robot", "snowman", "published"])
    ax.set(ylabel="joint error (% of height)", title="mean and range over runs")
    ax.set_ylim(0, 8)
    ax.tick_params(axis="x", labelrotation=20)
