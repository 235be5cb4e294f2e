"""Horn's error against noise, marker count and spread, beside first-order theory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from scipy.spatial.transform import Rotation

from estimators.horn import align
from experiments import style
from experiments.task import Context, Result, Task
from kinefit.arrays import Array

_USUAL = {"noise_mm": 1.0, "markers": 4, "spread_mm": 50.0}
_FACTORS = {"noise_mm": "noise per axis (mm)", "markers": "markers", "spread_mm": "RMS radius (mm)"}
_ERRORS = {"rotation_deg": "RMS rotation error (deg)", "centroid_mm": "RMS centroid error (mm)"}


@dataclass
class HornNoise(Task):
    """Varies one factor at a time about 4 markers, 50 mm of spread and 1 mm of noise."""

    poses: int = 5000
    noise_mm: Sequence[float] = (0.1, 0.3, 1.0, 3.0, 10.0)
    markers: Sequence[int] = (3, 4, 6, 10, 20, 50)
    spread_mm: Sequence[float] = (10.0, 20.0, 50.0, 100.0, 200.0)

    def __post_init__(self) -> None:
        self.at_least(poses=2, noise_mm=1e-6, markers=3, spread_mm=1e-6)

    def run(self, context: Context) -> Result:
        rng = context.rng()
        cases = [(f, _USUAL | {f: value}) for f in _FACTORS for value in getattr(self, f)]
        rows = pd.DataFrame({"varied": f, **case, **self._errors(rng, **case)} for f, case in cases)
        worst = {name: (rows[name] / rows[f"predicted_{name}"] - 1).abs().max() for name in _ERRORS}
        allowed = 0.03 + 3 / np.sqrt(2 * self.poses)  # higher orders, and the sampling error
        note = (
            "Horn's notes claim no figure, so this checks the code against our own first-order "
            f"theory. It is within {max(worst.values()):.1%} of that, and sampling allows "
            f"{allowed:.0%}."
        )
        metrics = {f"{name.split('_')[0]}_worst_deviation": value for name, value in worst.items()}
        return Result(rows, metrics, {"horn_noise": _draw(rows)}, notes=[note])

    def _errors(
        self, rng: np.random.Generator, noise_mm: float, markers: float, spread_mm: float
    ) -> dict[str, float]:
        shape = spread_mm * _cluster(int(markers))
        turns = Rotation.from_quat(rng.standard_normal((self.poses, 4)))
        shifts = rng.uniform(-1000, 1000, (self.poses, 3))
        exact = shape @ turns.as_matrix().swapaxes(1, 2) + shifts[:, None]
        found = align(shape, exact + noise_mm * rng.standard_normal(exact.shape))
        angles = (Rotation.from_quat(found.quaternion, scalar_first=True) * turns.inv()).magnitude()
        return {
            "rotation_deg": np.degrees(np.sqrt(np.mean(angles**2))),
            "predicted_rotation_deg": np.degrees(predicted_rotation_error(shape, noise_mm)),
            "centroid_mm": np.sqrt(3 * np.mean((found.translation - shifts) ** 2)),
            "predicted_centroid_mm": noise_mm * np.sqrt(3 / markers),
        }


def predicted_rotation_error(shape: Array, noise: float) -> float:
    """RMS radians for a centred shape: the covariance is noise^2 over its inertia tensor."""
    inertia = np.sum(shape**2) * np.eye(3) - shape.T @ shape
    return float(noise * np.sqrt(np.trace(np.linalg.inv(inertia))))


def _cluster(count: int) -> Array:
    """Points spread evenly over a sphere, centred, with an RMS radius of 1."""
    height = (2 * np.arange(count) + 1) / count - 1
    around = np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count)) * np.sqrt(1 - height**2)
    points = np.column_stack([around.real, around.imag, height])
    points -= points.mean(axis=0)
    return points / np.sqrt(3 * np.mean(points**2))


def _draw(rows: pd.DataFrame) -> Figure:
    figure, axes = style.panels(2, 3, (2.5, 2.1), sharex="col", sharey="row")
    for ax, (error, factor) in zip(axes, ((e, f) for e in _ERRORS for f in _FACTORS), strict=True):
        own = rows[rows.varied == factor]
        ax.loglog(own[factor], own[f"predicted_{error}"], **style.TRUTH, label="predicted")
        ax.loglog(
            own[factor], own[error], **style.method("horn") | {"linestyle": ""}, label="measured"
        )
        ax.set_xticks(own[factor], [f"{value:g}" for value in own[factor]])
        ax.xaxis.set_minor_formatter(NullFormatter())
        style.logarithmic(ax)
        ax.set(xlabel=_FACTORS[factor], ylabel=_ERRORS[error])
        ax.label_outer()
    axes[0].legend()
    return figure
