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
from experiments.tasks.todorov.protocol import NOTE, PUBLISHED, draw_histories, two_passes
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.kinematics.cardan import Cardan
from synthetic import chain_trial

_LENGTHS = ("sensor1_distance", "link2_length", "sensor2_distance")
_TURNS = tuple(f"sensor{number}_turn_{axis}" for number in (2, 1) for axis in "xyz")
_HINGES = ("hinge1", "hinge2")
_ANGLES = slice(3, None)  # the states after the root's position
_LEAST_R2 = 0.95  # the paper's script calls a run diverged if any state is below this
_NOTE = (
    "As in the paper, Fig. 5a to 5d leave out the runs that diverged. The figures for all runs, "
    "and every figure of the default estimator, leave out none."
)


class _Run(NamedTuple):
    """One method on one trial: the constants come from `learning`, the states from `tracking`."""

    truth: Estimate
    learning: Estimate
    tracking: Estimate

    def scaled_errors(self) -> Array:
        """(states, frames): error over standard error."""
        found, true = self.tracking, self.truth.angles
        # Two sets of Cardan angles give each rotation. Both are taken from the same set.
        errors = (_principal(found) - _principal(self.truth)).T
        errors[_ANGLES] -= 2 * np.pi * np.round(errors[_ANGLES] / (2 * np.pi))
        return errors / np.array([found.angles_std[name] for name in true])

    def row(self) -> dict[str, Any]:
        assert self.tracking.motion is not None
        assert self.truth.motion is not None
        least = r_squared(self.tracking.motion, self.truth.motion).min()
        off = {n: self.learning.constants[n] - true for n, true in self.truth.constants.items()}
        hinges = [self.tracking.angles[name] - self.truth.angles[name] for name in _HINGES]
        scaled = self.scaled_errors()
        return {
            "diverged": not least >= _LEAST_R2,
            "least_r2": least,
            "length_rms_mm": 1000 * _rms([off[name] for name in _LENGTHS]),
            "turn_rms_rad": _rms([off[name] for name in _TURNS]),
            "hinge_rms_rad": _rms(hinges),
            "scaled_rms": _rms(scaled),
            "constant_coverage": coverage(
                [*off.values()], [self.learning.constants_std[name] for name in off]
            ),
            "angle_coverage": coverage(scaled[_ANGLES], [1.0]),
            "state_coverage": coverage(scaled, [1.0]),
        }


@dataclass
class Chain(Task):
    """The filter as published and the default estimator, on the same runs at 20 Hz."""

    runs: int = 50
    duration: float = 20.0

    def __post_init__(self) -> None:
        self.at_least(runs=2, duration=1)

    def run(self, context: Context) -> Result:
        records, kept = [], []
        with one_bar("Chain", self.runs) as advance:
            for number in range(self.runs):
                seed = int(context.rng(number).integers(2**31))
                recording, truth, start = chain_trial(seed, self.duration)
                default = GaussNewtonEKF(start).estimate(recording)
                published = _Run(truth, *two_passes(start, recording))
                keys, row = {"run": number, "trial_seed": seed}, published.row()
                records.append(keys | {"method": "published"} | row)
                records.append(keys | {"method": "default"} | _Run(truth, default, default).row())
                kept += [] if row["diverged"] else [published]
                advance(1)
        if len(kept) < 2:
            raise InputError("too few runs converged; raise experiment.runs or experiment.duration")
        rows = pd.DataFrame(records)
        own = rows[rows.method == "published"]
        found = {
            "published": _summary(own),
            "published_converged": _summary(own[~own.diverged]),
            "default": _summary(rows[rows.method == "default"]),
        }
        table = pd.DataFrame({"method": name, **summary} for name, summary in found.items())
        for kind, names in (("length", _LENGTHS), ("turn", _TURNS)):
            actual, computed = _standard_errors(kept, names)
            found["published_converged"][f"{kind}_actual_over_computed"] = np.mean(
                actual / computed
            )
        figures, claims = {"todorov_fig5": _draw(kept)}, _claims(*found.values())
        return Result(rows, found, figures, claims, notes=[NOTE, _NOTE], tables={"methods": table})


def _rms(values: Any) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _summary(rows: pd.DataFrame) -> dict[str, Any]:
    counts = {"runs": len(rows), "diverged": int(rows.diverged.sum())}
    errors = {name: _rms(rows[name]) for name in rows if "_rms" in name}
    return counts | errors | {name: rows[name].mean() for name in rows if "coverage" in name}


def _standard_errors(runs: Sequence[_Run], names: Sequence[str]) -> tuple[Array, Array]:
    """(frames,) each: the spread over the runs and the computed error, as means over names."""
    values = np.array([[run.learning.history[name] for name in names] for run in runs])
    stds = np.array([[run.learning.history_std[name] for name in names] for run in runs])
    return values.std(axis=0, ddof=1).mean(axis=0), stds.mean(axis=(0, 1))


def _claims(every: dict[str, Any], kept: dict[str, Any], default: dict[str, Any]) -> list[Claim]:
    ratios = np.array([kept[f"{kind}_actual_over_computed"] for kind in ("length", "turn")])

    def both(words: str) -> str:
        return f"{words.format_map(kept)} (default: {words.format_map(default)})"

    return [
        Claim(
            "Todorov, Fig. 5",
            "runs that diverge",
            "8% of 50 (read as at most 8%)",
            f"{every['diverged']} of {every['runs']} (default: {default['diverged']})",
            every["diverged"] <= 0.08 * every["runs"],
        ),
        Claim(
            "Todorov, Fig. 5a",
            "final RMS error of the constants, from 30 mm and 0.3 rad",
            "they converge (read as a tenth of the start)",
            both("{length_rms_mm:.1f} mm, {turn_rms_rad:.4f} rad"),
            kept["length_rms_mm"] <= 3 and kept["turn_rms_rad"] <= 0.03,
        ),
        Claim(
            "Todorov, Fig. 5b",
            "RMS error of the hinge angles",
            "close (read as under the 0.04 rad of sensor noise)",
            both("{hinge_rms_rad:.3f} rad"),
            kept["hinge_rms_rad"] <= 0.04,
        ),
        Claim(
            "Todorov, Fig. 5c",
            "actual over computed standard error of the constants",
            "they agree (read as 0.75 to 1.33)",
            f"{ratios[0]:.2f} for lengths, {ratios[1]:.2f} for angles; final 95% intervals cover "
            + both("{constant_coverage:.0%}"),
            np.all((ratios >= 0.75) & (ratios <= 1.33)),
        ),
        Claim(
            "Todorov, Fig. 5d",
            "varying states within 1.96 standard errors",
            "a unit Gaussian (read as 92% to 98%)",
            both("{state_coverage:.1%}"),
            0.92 <= kept["state_coverage"] <= 0.98,
        ),
    ]


def _principal(estimate: Estimate) -> Array:
    assert estimate.model is not None
    cardan = Cardan(estimate.model)
    return cardan.angles(cardan.states(np.column_stack([*estimate.angles.values()])))


def _draw(runs: Sequence[_Run]) -> Figure:
    figure, axes = style.panels(2, 3, (2.33, 2.4))
    figure.suptitle(f"The filter as published, on {len(runs)} simulated runs that converged")
    truth, learned = runs[0].truth, [run.learning for run in runs]
    draw_histories(axes[0], learned, truth, _LENGTHS, 100)
    axes[0].set(title="a1  Lengths", ylabel="length (cm)")
    draw_histories(axes[1], learned, truth, _TURNS[:3])
    axes[1].set(title="a2  Angles", ylabel="angle (rad)")
    for i, name in enumerate(_HINGES):
        axes[2].plot(truth.times, truth.angles[name], **style.TRUTH, label=None if i else "true")
        found = runs[0].tracking.angles[name]
        axes[2].plot(
            truth.times,
            found,
            **PUBLISHED | {"linestyle": style.DASHES[i]},
            linewidth=0.8,
            label=name,
        )
    axes[2].set(title="b  Hinges, one run", xlabel="time (s)", ylabel="angle (rad)")
    axes[2].legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), fontsize=7)
    kinds = ((_LENGTHS, "lengths", "cm", 100), (_TURNS, "angles", "rad", 1))
    for ax, (names, kind, unit, scale) in zip(axes[3:5], kinds, strict=True):
        actual, computed = _standard_errors(runs, names)
        ax.plot(truth.times, scale * actual, **style.TRUTH, label="actual")
        ax.plot(truth.times, scale * computed, **PUBLISHED, label="computed")
        style.logarithmic(ax)
        ax.set(
            title=f"c{1 + (kind == 'angles')}  Constant {kind}",
            xlabel="time (s)",
            ylabel=f"standard error ({unit})",
        )
        ax.legend()
    _draw_histogram(axes[5], np.ravel([run.scaled_errors() for run in runs]))
    return figure


def _draw_histogram(ax: Any, scaled: Array) -> None:
    edges = np.linspace(-4, 4, 41)
    density = np.histogram(scaled, edges)[0] / (scaled.size * (edges[1] - edges[0]))
    ax.plot(edges, np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi), **style.TRUTH, label="Gaussian")
    ax.stairs(density, edges, color=PUBLISHED["color"], zorder=2, label="measured")
    ax.set(title="d  Varying states", xlabel="error / standard error", ylabel="density")
    ax.set_ylim(0, 0.55)
    ax.legend(handlelength=1, ncols=2, loc="upper center", columnspacing=0.6, fontsize=7)
