"""Leonardos et al., Fig. 4 and 5: the chain's error against the noise of its root or image."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import style
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.leonardos import chain
from kinefit.errors import unknown

# What varies: its figure, its axis, and the variance up to which the paper calls it accurate.
_FIGURES = {
    "root": (4, "variance of the root (m$^2$)", 1e-4, "1 cm"),
    "image": (5, "variance of the image (focal lengths$^2$)", 1e-5, "3 px"),
}


@dataclass
class NoiseSweep(Task):
    """Each run's error is its mean over the steps. Every variance sees the same motions.

    Attributes:
        varied: "root" or "image".
        initial_deg: the first guess's error. It is small, so that mirror starts, which Fig. 3
            counts, do not hide the effect of noise.
    """

    varied: str = "root"
    variances: Sequence[float] = (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
    runs: int = 50
    steps: int = 50
    initial_deg: float = 2.0

    def __post_init__(self) -> None:
        self.at_least(variances=1e-12, runs=1, steps=1, initial_deg=1e-3)
        if self.varied not in _FIGURES:
            raise unknown("experiment.varied", self.varied, _FIGURES)

    def run(self, context: Context) -> Result:
        number, label, limit, words = _FIGURES[self.varied]
        variances, records = sorted({*self.variances, limit}), []
        with one_bar(f"leonardos_fig{number}", len(variances) * self.runs) as advance:
            for variance, run in ((v, run) for v in variances for run in range(self.runs)):
                noise = chain.Noise(**{self.varied: variance})
                shot = chain.film_chain(context.rng(run), self.steps, self.initial_deg, noise)
                for method, found in chain.lift_chain(shot).items():
                    errors = np.linalg.norm(found - chain.true_joints(shot), axis=-1).mean(axis=0)
                    own = {f"{j}_error_m": e for j, e in zip(chain.JOINTS, errors, strict=True)}
                    records.append({"variance": variance, "run": run, "method": method, **own})
                advance(1)
        rows = pd.DataFrame(records)
        at_limit = rows[rows.variance == limit].groupby("method").joint3_error_m
        middle, mean = 1000 * at_limit.median(), 1000 * at_limit.mean()
        metrics = {f"{method}_median_mm": value for method, value in middle.items()}
        metrics |= {f"{method}_mean_mm": value for method, value in mean.items()}
        claim = Claim(
            f"Leonardos, Fig. {number}",
            f"error of joint 3 at {words} of {self.varied} noise",
            "accurate (read as a median under 50 mm, on links of 1 m)",
            f"median {middle['published']:.0f} mm, mean {mean['published']:.0f} mm",
            middle["published"] < 1000 * chain.ACCURATE,
            f"a first guess {self.initial_deg:g} degrees off, which the paper does not state",
        )
        figures = {f"leonardos_fig{number}": _draw(rows, label)}
        start = f"Leonardos's Fig. 4 and 5 start {self.initial_deg:g} degrees from the truth."
        return Result(rows, metrics, figures, [claim], notes=[chain.NOTE, start])


def _draw(rows: pd.DataFrame, label: str) -> Figure:
    figure, axes = style.panels(1, 2, sharey=True)
    for joint, ax in zip(chain.JOINTS, axes, strict=True):
        for i, (method, name) in enumerate(chain.METHODS.items()):
            own = rows[rows.method == method].groupby("variance")[f"{joint}_error_m"]
            summary = pd.concat([own.quantile(q) for q in (0.5, 0.25, 0.75)], axis=1)
            style.spread(ax, summary.index * 1.1**i, summary, name, style.title(name))
        style.logarithmic(ax)
        ax.set(title=f"Joint {joint[-1]}", xlabel=label, xscale="log")
    axes[0].set_ylabel("3D error (m): median and quartiles")
    axes[0].legend()
    return figure
