"""Leonardos et al., Fig. 3: convergence from a very rough first guess."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import style
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.leonardos import chain
from kinefit.arrays import Array

_SOURCE = "Leonardos, Fig. 3"
_OUTCOMES = ("truth", "mirror", "neither")


@dataclass
class Convergence(Task):
    """A run has settled from the step after which both joints stay within 5 cm of a pose that
    has the true image. At the last step that pose is the truth or a mirror of it."""

    runs: int = 200
    steps: int = 30
    initial_deg: float = 45.0

    def __post_init__(self) -> None:
        self.at_least(runs=1, steps=5, initial_deg=1e-3)

    def run(self, context: Context) -> Result:
        records, curves = [], []
        with one_bar("leonardos_fig3", self.runs) as advance:
            for run in range(self.runs):
                shot = chain.film_chain(
                    context.rng(run), self.steps, self.initial_deg, chain.Noise()
                )
                truth, poses = chain.true_joints(shot), chain.solutions(shot)
                for method, found in chain.lift_chain(shot).items():
                    errors = np.linalg.norm(found - truth, axis=-1)
                    apart = np.linalg.norm(found - poses, axis=-1).max(axis=-1).min(axis=0)
                    records.append({"run": run, "method": method, **_outcome(errors, apart)})
                    curves.append(errors)
                advance(1)
        rows = pd.DataFrame(records)
        totals = {method: _summary(own) for method, own in rows.groupby("method", sort=False)}
        metrics = {f"{m}_{key}": value for m, own in totals.items() for key, value in own.items()}
        figure = _draw(rows, np.array(curves))
        claims = _claims(totals["published"], self.runs)
        return Result(rows, metrics, {"leonardos_fig3": figure}, claims, notes=[chain.NOTE])


def _outcome(errors: Array, apart: Array) -> dict[str, Any]:
    settled = apart[-1] < chain.ACCURATE
    return {
        "outcome": "truth" if errors[-1].max() < chain.ACCURATE else _OUTCOMES[2 - settled],
        "steps": 2 + max(np.flatnonzero(apart >= chain.ACCURATE), default=-1)
        if settled
        else np.inf,
        "joint2_error_m": errors[-1, 0],
        "joint3_error_m": errors[-1, 1],
    }


def _summary(rows: pd.DataFrame) -> dict[str, float]:
    return {
        "median_steps": float(np.median(rows.steps)),
        "share_under_5_steps": (rows.steps < 5).mean(),
        **{f"share_{outcome}": (rows.outcome == outcome).mean() for outcome in _OUTCOMES},
    }


def _claims(found: dict[str, float], runs: int) -> list[Claim]:
    truth, mirror, neither = (found[f"share_{outcome}"] for outcome in _OUTCOMES)
    return [
        Claim(
            _SOURCE,
            "steps until the filter settles, on the truth or a mirror",
            "under 5",
            f"median {found['median_steps']:g}; under 5 in {found['share_under_5_steps']:.0%}",
            found["median_steps"] < 5,
        ),
        Claim(
            _SOURCE,
            f"where {runs} runs settle",
            "on the truth; no mirror solution is reported",
            f"{truth:.1%} on the truth, {mirror:.1%} on a mirror, {neither:.1%} on neither",
            truth >= 0.95,
        ),
    ]


def _draw(rows: pd.DataFrame, curves: Array) -> Figure:
    figure, axes = style.panels(1, 2, sharey=True)
    steps = 1 + np.arange(curves.shape[1])
    published = (rows.method == "published").to_numpy()
    on_truth = published & (rows.outcome == "truth").to_numpy()
    groups = {
        "published: median of all runs": published,
        "published: of those ending on the truth": on_truth,
        "default (not causal): of all runs": ~published,
    }
    for joint, ax in enumerate(axes):
        ax.plot(steps, curves[published, :, joint].T, "-", color="0.8", linewidth=0.3)
        ax.lines[0].set_label("published: each run")
        for i, (label, own) in enumerate(groups.items()):
            if own.any():
                middle = np.median(curves[own, :, joint], axis=0)
                ax.plot(steps, middle, **style.series(i, False), linewidth=1.8, label=label)
        style.logarithmic(ax)
        ax.set(title=f"Joint {joint + 2}", xlabel="step", ylim=(5e-4, 4))
    axes[0].set_ylabel("3D error (m)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
