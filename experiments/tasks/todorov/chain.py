"""Fig. 5: convergence and standard errors on a simulated three-link chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estimators import GaussNewtonEKF
from experiments import style
from experiments.metrics import coverage, r_squared
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.todorov.protocol import NOTE, Passes, draw_histories, two_passes
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from synthetic import chain_trial

_LENGTHS = ("sensor1_distance", "link2_length", "sensor2_distance")
_TURNS = tuple(f"sensor{number}_turn_{axis}" for number in (2, 1) for axis in "xyz")
_HINGES = ("hinge1", "hinge2")
_LEAST_R2 = 0.95  # the paper's script calls a run diverged if any state is below this


class _Run(NamedTuple):
    truth: Estimate
    passes: Passes
    default: Estimate

    def constant_errors(self, names: Sequence[str]) -> Array:
        """(constants, frames)."""
        return np.array([self.passes.learning.history[n] - self.truth.constants[n] for n in names])

    def constant_stds(self, names: Sequence[str]) -> Array:
        return np.array([self.passes.learning.history_std[name] for name in names])

    def scaled_errors(self) -> Array:
        """(coordinates, frames): error over standard error."""
        found, true = self.passes.tracking, self.truth.angles
        errors = np.array([found.angles[name] - true[name] for name in true])
        errors -= 2 * np.pi * np.round(errors / (2 * np.pi))
        return errors / np.array([found.angles_std[name] for name in true])

    def row(self) -> dict[str, Any]:
        found, constants = self.passes.tracking, [*_LENGTHS, *_TURNS]
        assert found.motion is not None
        assert self.truth.motion is not None
        least = r_squared(found.motion, self.truth.motion).min()
        hinges = [found.angles[name] - self.truth.angles[name] for name in _HINGES]
        return {
            "diverged": not least >= _LEAST_R2,
            "least_r2": least,
            "length_rms_mm": 1000 * _rms(self.constant_errors(_LENGTHS)[:, -1]),
            "turn_rms_rad": _rms(self.constant_errors(_TURNS)[:, -1]),
            "hinge_rms_rad": _rms(np.array(hinges)),
            "constant_coverage": coverage(
                self.constant_errors(constants)[:, -1], self.constant_stds(constants)[:, -1]
            ),
            "state_coverage": coverage(self.scaled_errors(), [1.0]),
            "default_constant_coverage": coverage(
                [self.default.constants[name] - self.truth.constants[name] for name in constants],
                [self.default.constants_std[name] for name in constants],
            ),
        }


@dataclass
class Chain(Task):
    """The filter as published. Unlike in the paper, no diverged run is left out."""

    runs: int = 50
    duration: float = 20.0

    def __post_init__(self) -> None:
        self.at_least(runs=2, duration=1)

    def run(self, context: Context) -> Result:
        runs = []
        with one_bar("Chain", self.runs) as advance:
            for number in range(self.runs):
                seed = int(context.rng(number).integers(2**31))
                recording, truth, start = chain_trial(seed, self.duration)
                default = GaussNewtonEKF(start).estimate(recording)
                runs.append(_Run(truth, two_passes(start, recording), default))
                advance(1)
        rows = pd.DataFrame({"run": number, **run.row()} for number, run in enumerate(runs))
        metrics: dict[str, Any] = {"runs": self.runs, "diverged": int(rows.diverged.sum())}
        metrics |= {name: _rms(rows[name]) for name in rows if "_rms_" in name}
        metrics |= {name: rows[name].mean() for name in rows if name.endswith("coverage")}
        metrics["least_r2"] = rows.least_r2.min()
        metrics["scaled_error_rms"] = _rms(np.array([run.scaled_errors() for run in runs]))
        for kind, names in (("length", _LENGTHS), ("turn", _TURNS)):
            actual, computed = _standard_errors(runs, names)
            metrics[f"{kind}_actual_over_computed"] = np.mean(actual / computed)
        return Result(rows, metrics, {"todorov_fig5": _draw(runs)}, _claims(metrics), notes=[NOTE])


def _rms(values: Array) -> Any:
    return float(np.sqrt(np.mean(values**2)))


def _standard_errors(runs: Sequence[_Run], names: Sequence[str]) -> tuple[Array, Array]:
    """(frames,) each: the actual error over the runs and the computed one, as means over names."""
    errors = np.array([run.constant_errors(names) for run in runs])
    stds = np.array([run.constant_stds(names) for run in runs])
    return np.sqrt(np.mean(errors**2, axis=0)).mean(axis=0), stds.mean(axis=(0, 1))


def _claims(found: dict[str, Any]) -> list[Claim]:
    ratios = np.array([found[f"{kind}_actual_over_computed"] for kind in ("length", "turn")])
    return [
        Claim(
            "Todorov, Fig. 5",
            "runs that diverge",
            "8% of 50",
            f"{found['diverged']} of {found['runs']}",
            found["diverged"] <= 0.08 * found["runs"],
        ),
        Claim(
            "Todorov, Fig. 5a",
            "final error of the constants, from 30 mm and 0.3 rad",
            "they converge (read as a tenth of the start)",
            f"{found['length_rms_mm']:.2f} mm and {found['turn_rms_rad']:.4f} rad RMS",
            found["length_rms_mm"] <= 3 and found["turn_rms_rad"] <= 0.03,
        ),
        Claim(
            "Todorov, Fig. 5b",
            "error of the hinge angles",
            "close (read as under the 0.04 rad of sensor noise)",
            f"{found['hinge_rms_rad']:.3f} rad RMS",
            found["hinge_rms_rad"] <= 0.04,
        ),
        Claim(
            "Todorov, Fig. 5c",
            "actual over computed standard error of the constants",
            "they agree (read as 0.75 to 1.33)",
            f"{ratios[0]:.2f} for lengths, {ratios[1]:.2f} for angles; final 95% intervals cover "
            f"{found['constant_coverage']:.0%} (default: {found['default_constant_coverage']:.0%})",
            np.all((ratios >= 0.75) & (ratios <= 1.33)),
        ),
        Claim(
            "Todorov, Fig. 5d",
            "error over standard error of the varying states",
            "a unit Gaussian (read as 92% to 98% within 1.96)",
            f"RMS {found['scaled_error_rms']:.2f}, {found['state_coverage']:.1%} within 1.96",
            0.92 <= found["state_coverage"] <= 0.98,
        ),
    ]


def _draw(runs: Sequence[_Run]) -> Figure:
    figure, axes = style.panels(2, 3, (3.0, 2.5))
    truth, learned = runs[0].truth, [run.passes.learning for run in runs]
    draw_histories(axes[0], learned, truth, _LENGTHS, 100)
    axes[0].set(title="a  Lengths, all runs", ylabel="length (cm)")
    draw_histories(axes[1], learned, truth, _TURNS[:3])
    axes[1].set(title="a  Angles, all runs", ylabel="angle (rad)")
    for i, name in enumerate(_HINGES):
        axes[2].plot(truth.times, truth.angles[name], **style.TRUTH, label=None if i else "true")
        found = runs[0].passes.tracking.angles[name]
        axes[2].plot(truth.times, found, **style.series(2 * i, False), linewidth=0.8, label=name)
    axes[2].set(title="b  Hinge angles, one run", xlabel="time (s)", ylabel="angle (rad)")
    axes[2].margins(y=0.2)
    axes[2].legend(ncols=3, loc="upper center", handlelength=1.8, columnspacing=1)
    kinds = ((_LENGTHS, "lengths", "cm", 100), (_TURNS, "angles", "rad", 1))
    for ax, (names, kind, unit, scale) in zip(axes[3:5], kinds, strict=True):
        actual, computed = _standard_errors(runs, names)
        ax.plot(truth.times, scale * actual, **style.TRUTH, label="actual")
        ax.plot(truth.times, scale * computed, "k-", label="computed")
        style.logarithmic(ax)
        ax.set(title=f"c  Constant {kind}", xlabel="time (s)", ylabel=f"standard error ({unit})")
        ax.legend()
    _draw_histogram(axes[5], np.ravel([run.scaled_errors() for run in runs]))
    return figure


def _draw_histogram(ax: Any, scaled: Array) -> None:
    edges = np.linspace(-4, 4, 41)
    density = np.histogram(scaled, edges)[0] / (scaled.size * (edges[1] - edges[0]))
    ax.plot(edges, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), **style.TRUTH, label="Gaussian")
    ax.stairs(density, edges, color="black", zorder=2, label="measured")
    ax.set(title="d  Varying states", xlabel="error / standard error", ylabel="density")
    ax.legend(handlelength=1.2)
