"""Fig. 6: a wrist with two pose sensors. It is simulated, as the paper's data is not public."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kinefit
from estimators import GaussNewtonEKF
from estimators.gauss_newton.two_pass import Passes
from experiments import style
from experiments.metrics import coverage, r_squared
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.todorov.protocol import NOTE, PUBLISHED, draw_histories, two_passes
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from synthetic import Simulation, simulate

# The lengths are read from the paper's figure; the angles are our choice.
_LENGTHS = {"forearm_distance": -0.06, "axes_distance": 0.02, "hand_distance": 0.055}
_ANGLES = {"axes_twist": 0.2, "forearm_turn_z": -0.3, "hand_turn_y": 0.45}
_SOURCE = "Todorov, Fig. 6"
_STAND_IN = "a simulated wrist"


@dataclass
class Wrist(Task):
    """One wrist in several different motions at 60 Hz, each fitted from the generic model."""

    runs: int = 5
    duration: float = 20.0

    def __post_init__(self) -> None:
        self.at_least(runs=2, duration=1)

    def run(self, context: Context) -> Result:
        generic = kinefit.load_model("wrist")
        values = dict(zip(generic.parameters.names, generic.parameters.value, strict=True))
        subject = generic.with_parameters(np.array([*(values | _LENGTHS | _ANGLES).values()]))
        seeds = context.rng().integers(2**31, size=self.runs).tolist()
        trials = [simulate(subject, self.duration, 60.0, seed=seed) for seed in seeds]
        runs, rows = [], []
        with one_bar("Wrist", self.runs) as advance:
            for number, (recording, truth) in enumerate(trials):
                runs.append(two_passes(generic, recording))
                default = GaussNewtonEKF(generic).estimate(recording)
                rows += _rows(number, "published", runs[-1].learning, truth)
                rows += _rows(number, "default", default, truth)
                advance(1)
        table = pd.DataFrame(rows)
        spread = table.groupby(["method", "unit", "constant"]).estimate.agg(np.ptp)
        axes = [run.learning.constants["axes_distance"] for run in runs]
        pairs = [_readings(t.recording, run) for t, run in zip(trials, runs, strict=True)]
        metrics = {
            "length_range_mm": 1000 * spread["published", "m"].max(),
            "angle_range_rad": spread["published", "rad"].max(),
            "default_length_range_mm": 1000 * spread["default", "m"].max(),
            "default_angle_range_rad": spread["default", "rad"].max(),
            **{
                f"{method}_coverage": coverage(own.estimate - own.true, own["std"])
                for method, own in table.groupby("method", sort=False)
            },
            "axes_distance_mm": 1000 * np.mean(axes),
            "median_r2": np.median([r_squared(*pair) for pair in pairs]),
        }
        data = "simulated wrist, since the paper's recordings are not public"
        figures = {"todorov_fig6": _draw(trials, runs)}
        return Result(table, metrics, figures, _claims(metrics), data, [NOTE])


def _rows(run: int, method: str, found: Estimate, truth: Estimate) -> list[dict[str, object]]:
    return [
        {"run": run, "method": method, "constant": name, "unit": "m" if name in _LENGTHS else "rad"}
        | {"true": true, "estimate": found.constants[name], "std": found.constants_std[name]}
        for name, true in truth.constants.items()
    ]


def _readings(recording: Recording, passes: Passes) -> tuple[Array, Array]:
    """The hand sensor's predicted and observed (frames, 7): position, then quaternion."""
    assert passes.tracking.predicted is not None
    predicted, observed = (
        np.hstack([own.channels("position")["hand"], own.orientations["hand"]])
        for own in (passes.tracking.predicted, recording)
    )
    predicted[:, 3:] *= np.sign(np.sum(predicted[:, 3:] * observed[:, 3:], axis=1, keepdims=True))
    return predicted, observed


def _claims(found: dict[str, float]) -> list[Claim]:
    return [
        Claim(
            _SOURCE,
            "a: widest range of a constant over the runs",
            "the same values (read as within 3 mm and 0.03 rad)",
            "{length_range_mm:.1f} mm, {angle_range_rad:.3f} rad (default: "
            "{default_length_range_mm:.1f} mm, {default_angle_range_rad:.3f} rad)".format_map(
                found
            ),
            found["length_range_mm"] <= 3 and found["angle_range_rad"] <= 0.03,
            stand_in=_STAND_IN,
        ),
        Claim(
            _SOURCE,
            "a: distance between a real wrist's axes",
            "about 20 mm",
            f"{found['axes_distance_mm']:.1f} mm, where 20 mm was simulated",
            None,
            "the recordings are not public",
        ),
        Claim(
            _SOURCE,
            "b: predicted against observed readings",
            "excellent agreement (read as R² of 0.99)",
            f"median R² {found['median_r2']:.4f}",
            found["median_r2"] >= 0.99,
            stand_in=_STAND_IN,
        ),
    ]


def _draw(trials: Sequence[Simulation], runs: Sequence[Passes]) -> Figure:
    figure, axes = style.panels(2, 2, (3.4, 3.0))
    figure.suptitle("Simulated wrist")
    learned, (recording, truth) = [run.learning for run in runs], trials[0]
    draw_histories(axes[0], learned, truth, list(_LENGTHS), 100)
    axes[0].set(title="a1  Lengths, all runs", ylabel="length (cm)")
    draw_histories(axes[1], learned, truth, list(_ANGLES))
    axes[1].set(title="a2  Angles, all runs", ylabel="angle (rad)")
    predicted, observed = _readings(recording, runs[0])
    shown = ((1, 0, 100, "position x (cm)"), (2, 4, 1, "quaternion x"))
    for ax, (panel, column, scale, label) in zip(axes[2:], shown, strict=True):
        ax.plot(recording.times, scale * observed[:, column], **style.TRUTH, label="observed")
        ax.plot(
            recording.times, scale * predicted[:, column], **PUBLISHED, lw=0.7, label="estimated"
        )
        ax.set(title=f"b{panel}  Hand sensor, one run", xlabel="time (s)", ylabel=label)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=2, fontsize=7)
    return figure
