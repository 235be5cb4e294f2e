"""Leonardos et al., section VI-B: second order against first, where the two depths meet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estimators.interface import Estimator
from estimators.monocular.scene import unit
from estimators.riemannian import PublishedEKF, RiemannianEKF
from experiments import style
from experiments.task import Claim, Context, Result, Task, one_bar
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.rig import Rig
from synthetic.cameras import Footage, film, swinging_chain

_TIMES = np.arange(61) / 60
_ORDERS = {"second_order": 2, "first_order": 1}
_TITLES = {"second_order": "second order", "first_order": "first order", "default": "kinefit"}
_LOOKS = {"second_order": "leonardos", "first_order": "first_order", "default": "riemannian"}


@dataclass
class Crossing(Task):
    """A link of 1 m swings for a second through the pose in which its ray is tangent.

    Half the runs go away from the camera. Each order is reported at its best process noise.
    """

    runs: int = 200
    process_noise: Sequence[float] = (0.03, 0.1, 0.3, 1.0, 3.0)
    pixel_noise: float = 1.0

    def __post_init__(self) -> None:
        self.at_least(runs=1, process_noise=1e-9, pixel_noise=0)

    def run(self, context: Context) -> Result:
        cases = [(m, q) for m in _ORDERS for q in self.process_noise] + [("default", np.nan)]
        records, curves, truths = [], [], []
        with one_bar("leonardos_crossing", self.runs) as advance:
            for run in range(self.runs):
                shot = self._film(context.rng(run), away := (-1) ** run)
                truths.append(away * _tilt(shot.truth))
                for method, noise in cases:
                    found = _estimator(method, noise, shot.rig).estimate(shot.recording)
                    error = np.linalg.norm(
                        found.joints["joint2"] - shot.truth.joints["joint2"], axis=1
                    )
                    curves.append(away * _tilt(found))
                    own = {"followed": curves[-1][-1] > 0, "error_mm": 1000 * error.mean()}
                    records.append({"run": run, "method": method, "process_noise": noise, **own})
                advance(1)
        rows = pd.DataFrame(records)
        means = rows.groupby(["method", "process_noise"], dropna=False).error_mm.transform("mean")
        best = rows[means == means.groupby(rows.method).transform("min")]
        shares = best.groupby("method").followed.mean()
        second, first = shares["second_order"], shares["first_order"]
        claim = Claim(
            "Leonardos, section VI-B",
            "runs that follow a link through a depth crossing",
            "second order resolves it, in general; first order may fail",
            f"second order {second:.0%}, first order {first:.0%}",
            second >= 0.9 and second > first,
            stand_in="our own scene, as the paper shows none",
        )
        figure = _draw(best, np.array(curves), np.median(truths, axis=0))
        metrics = {f"{method}_followed": share for method, share in shares.items()}
        return Result(rows, metrics, {"leonardos_crossing": figure}, [claim])

    def _film(self, rng: np.random.Generator, away: int) -> Footage:
        """The link starts 0.5 rad from tangency, and heads within 45 degrees of straight at it."""
        around, heading = rng.uniform(0, 2 * np.pi), rng.uniform(-np.pi / 4, np.pi / 4)
        out, forward = np.array([np.cos(around), np.sin(around), 0.0]), np.array([0.0, 0.0, 1.0])
        tilt = -np.arcsin(1 / 5) - 0.5 * away
        direction = np.cos(tilt) * out + np.sin(tilt) * forward
        deeper = away * (np.cos(tilt) * forward - np.sin(tilt) * out)
        velocity = 1.2 * (np.cos(heading) * deeper + np.sin(heading) * np.cross(forward, out))
        joints = swinging_chain(_TIMES, direction[None], velocity[None], noise=0.1, seed=rng)
        noises: dict[str, Any] = {"pixel_noise": self.pixel_noise, "initial_noise": 0.02}
        return film(_TIMES, joints, [("joint1", "joint2")], seed=rng, **noises)


def _estimator(method: str, noise: float, rig: Rig) -> Estimator:
    if method in _ORDERS:
        return PublishedEKF(rig, order=_ORDERS[method], process_noise=noise)
    return RiemannianEKF(rig, posture=False)


def _tilt(estimate: Estimate) -> Array:
    """Degrees by which the link points beyond the tangent plane."""
    start, end = estimate.joints["joint1"], estimate.joints["joint2"]
    return np.degrees(np.arcsin(np.clip(np.sum(unit(end - start) * unit(end), axis=1), -1, 1)))


def _draw(best: pd.DataFrame, curves: Array, truth: Array) -> Figure:
    figure, axes = style.panels(1, 3, (2.33, 2.3), sharey=True)
    for ax, (method, title) in zip(axes, _TITLES.items(), strict=True):
        own = best[best.method == method]
        look = style.method(_LOOKS[method], marker=False) | {"linestyle": "-", "linewidth": 0.4}
        ax.plot(_TIMES, curves[own.index[:40]].T, **look)[0].set_label("runs")
        ax.plot(
            _TIMES,
            truth,
            color="black",
            linestyle="--",
            linewidth=1.5,
            label="median truth",
        )
        ax.set(title=f"{title}: {own.followed.mean():.0%} follow", xlabel="time (s)")
    axes[0].set_ylabel("angle past the crossing (deg)")
    axes[0].legend(loc="upper left")
    return figure
