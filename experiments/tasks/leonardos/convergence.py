"""Leonardos et al., Fig. 3: convergence from a very rough first guess."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import style
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.leonardos import chain
from kinefit.arrays import Array

_SOURCE = "Leonardos, Fig. 3"
_RANDOM = "any"
_OUTCOMES = ("truth", "mirror", "neither")


@dataclass
class Convergence(Task):
    """A run has settled from the step after which both joints stay within 5 cm of a pose that
    has the true image. At the last step that pose is the truth or a mirror of it.

    Attributes:
        tilts_deg: stated poses, tried beside random ones: how far both links turn out of the
            image plane, away from the camera.
    """

    runs: int = 200
    steps: int = 30
    initial_deg: float = 45.0
    tilts_deg: Sequence[float] = (-80.0, -60.0, -30.0, 0.0, 30.0, 60.0, 80.0)

    def __post_init__(self) -> None:
        self.at_least(runs=1, steps=5, initial_deg=1e-3, tilts_deg=-90)

    def run(self, context: Context) -> Result:
        records, curves = [], []
        cases = list(product([None, *self.tilts_deg], range(self.runs)))
        with one_bar("leonardos_fig3", len(cases)) as advance:
            for tilt, run in cases:
                rng, pose = context.rng(run), _RANDOM if tilt is None else f"{tilt:g}°"
                shot = chain.film_chain(rng, self.steps, self.initial_deg, chain.Noise(), tilt)
                truth, poses = chain.true_joints(shot), chain.solutions(shot)
                methods = chain.METHODS if tilt is None else ["published"]
                for method, found in chain.lift_chain(shot, methods).items():
                    errors = np.linalg.norm(found - truth, axis=-1)
                    apart = np.linalg.norm(found - poses, axis=-1).max(axis=-1).min(axis=0)
                    keys = {"pose": pose, "run": run, "method": method}
                    records.append(keys | _outcome(errors, apart))
                    curves.append(errors)
                advance(1)
        rows = pd.DataFrame(records)
        groups = rows.groupby(["pose", "method"], sort=False)
        totals = pd.DataFrame({keys: _summary(own) for keys, own in groups}).T
        metrics = {f"{m}_{key}": value for (m, key), value in totals.loc[_RANDOM].stack().items()}
        by_pose = totals.xs("published", level=1)
        random = (rows.pose == _RANDOM).to_numpy()
        figures = {
            "leonardos_fig3": _draw(rows[random], np.array(curves)[random]),
            "leonardos_fig3_poses": _draw_poses(by_pose),
        }
        tables = {"leonardos_fig3_by_pose": by_pose.rename_axis("pose").reset_index()}
        return Result(rows, metrics, figures, _claims(by_pose), notes=[chain.NOTE], tables=tables)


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


def _claims(by_pose: pd.DataFrame) -> list[Claim]:
    """The paper's pose is unknown, so a claim holds if it does in any of those that were tried."""
    steps = by_pose.median_steps
    ours = (
        f"{steps.min():g} to {steps.max():g}; under 5 in {(steps < 5).sum()} of {len(steps)} poses"
    )
    quantity = "median steps until the filter settles, on the truth or a mirror"
    return [Claim(_SOURCE, quantity, "under 5", ours, (steps < 5).any(), "in poses that we chose")]


def _draw_poses(by_pose: pd.DataFrame) -> Figure:
    figure, (ax,) = style.panels(size=(3.4, 2.7))
    colour, below = style.method("leonardos")["color"], np.zeros(len(by_pose))
    for outcome, fill in zip(_OUTCOMES, ((colour, 0.6), "0.85", "white"), strict=True):
        shares = 100 * by_pose[f"share_{outcome}"].to_numpy()
        look = {"color": fill, "edgecolor": "black", "linewidth": 0.5, "label": outcome}
        bars = ax.bar(by_pose.index, shares, bottom=below, **look)
        ax.bar_label(
            bars, [f"{x:.0f}" * (x > 6) for x in shares.tolist()], label_type="center", fontsize=7
        )
        below = below + shares
    ax.tick_params(axis="x", labelsize=7)
    ax.set(xlabel="tilt of the links from the image plane", ylabel="where runs settle (%)")
    figure.legend(loc="outside upper center", ncols=3, handlelength=1.2)
    return figure


def _draw(rows: pd.DataFrame, curves: Array) -> Figure:
    figure, axes = style.panels(1, 2, sharey=True)
    steps = 1 + np.arange(curves.shape[1])
    published = (rows.method == "published").to_numpy()
    on_truth = published & (rows.outcome == "truth").to_numpy()
    groups = {
        "Leonardos: median of all runs": published,
        "Leonardos: of those ending on the truth": on_truth,
        "kinefit (not causal): of all runs": ~published,
    }
    for joint, ax in enumerate(axes):
        ax.plot(steps, curves[published, :, joint].T, "-", color="0.8", linewidth=0.3)
        ax.lines[0].set_label("Leonardos: each run")
        for i, (label, own) in enumerate(groups.items()):
            if own.any():
                middle = np.median(curves[own, :, joint], axis=0)
                look = style.method("riemannian" if i == 2 else "leonardos", marker=False)
                look["linestyle"] = ("--", ":", "-")[i]
                ax.plot(steps, middle, **look, linewidth=1.8, label=label)
        style.logarithmic(ax)
        ax.set(title=f"Joint {joint + 2}", xlabel="step", ylim=(5e-4, 4))
    axes[0].set_ylabel("3D error (m)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
