"""Fig. 7: a hand with 14 markers; repeatability, and missing data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kinefit
from estimators import GaussNewtonEKF
from experiments import style
from experiments.datasets.simulated import perturbed
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.todorov.protocol import NOTE, PUBLISHED, two_passes
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.model import Model
from kinefit.recording import Recording
from synthetic import faults, random_motion, simulate

_FILE, _RATE, _FINGERTIP = "todorov_hand_data.mat", 66.0, "M000"
_AT_HALF = {"measurement_r2": 0.98, "state_r2": 0.81}  # read from the paper's figure
_NOTE = (
    "In Fig. 7, R² is the squared correlation. The paper states no priors. Its claims are judged "
    "with those of the hand model, where a joint may turn 2 to 4 rad in a second. In the toolbox's "
    "example it may turn 50 rad, so that a finger is free whenever its markers are missing."
)
_PRIORS = "priors that suit a hand"
_LOOKS = {  # each fit's label and look
    "published": ("Todorov, the toolbox's priors", "todorov"),
    "tighter": ("Todorov, a hand's priors", "todorov_two_pass"),
    "default": ("kinefit", "gauss_newton"),
}


class _Outcome(NamedTuple):
    """What one method found."""

    fingertip: Array  # (2, frames, 3): predicted, observed
    constants: Array  # (2, 47): from each half
    missing: pd.DataFrame
    metrics: dict[str, float]


@dataclass
class Hand(Task):
    """Runs the filter as published, with two sets of priors, and the default estimator.

    Attributes:
        path: the toolbox's hand data. By default it is sought in the shared folder, and else a
            hand is simulated.
        missing: the shares of samples to remove.
        draws: how often each is drawn; the median counts.
        frames: of the simulated hand.
    """

    path: Path | None = None
    missing: Sequence[float] = tuple(share / 20 for share in range(11))
    draws: int = 5
    frames: int = 1000

    def __post_init__(self) -> None:
        self.at_least(missing=0, draws=1, frames=20)
        if max(self.missing) > 0.9:
            raise InputError("experiment.missing holds shares, from 0 to 0.9")

    def run(self, context: Context) -> Result:
        model = kinefit.load_model("hand")
        recording, data = self._recording(model, context)
        zero = model.with_parameters(np.zeros(len(model.parameters.value)))
        fits: dict[str, Callable[[Recording], Estimate]] = {
            "published": partial(_published, _with_toolbox_priors(zero)),
            "tighter": partial(_published, zero),
            "default": GaussNewtonEKF(model).estimate,
        }
        found = {name: self._measure(fit, recording, context) for name, fit in fits.items()}
        rows = pd.concat(own.missing.assign(method=name) for name, own in found.items())
        figure = _draw(recording.times, found)
        figure.suptitle(style.plain(data[0].upper() + data[1:]))
        metrics = {name: own.metrics for name, own in found.items()}
        tables = {"methods": pd.DataFrame({"method": name, **own} for name, own in metrics.items())}
        claims = _claims(metrics, max(self.missing), data.startswith("simulated"))
        return Result(rows, metrics, {"todorov_fig7": figure}, claims, data, [NOTE, _NOTE], tables)

    def _recording(self, model: Model, context: Context) -> tuple[Recording, str]:
        path = self.path or context.find(_FILE)
        if path is None:
            return _simulated(model, self.frames, context), "simulated hand, as no file was given"
        toolbox = path.suffix.lower() == ".mat"
        recording = kinefit.read(path, units="mm", rate=_RATE) if toolbox else kinefit.read(path)
        if set(model.markers) - set(recording.labels):
            raise InputError(f"{path} lacks the markers M000 to M013 of the toolbox's hand data")
        return recording.select(labels=model.markers), f"real hand: {path.name}"

    def _measure(
        self, fit: Callable[[Recording], Estimate], recording: Recording, context: Context
    ) -> _Outcome:
        middle, rows = recording.frames // 2, []
        with one_bar("Hand", len(self.missing)) as advance:
            whole = fit(recording)
            halves = [fit(recording.select(half)) for half in (slice(middle), slice(middle, None))]
            for share in sorted(self.missing):
                rng = context.rng(1, round(20 * share))  # the same draws, whatever else is listed
                seeds = rng.integers(2**31, size=self.draws).tolist()
                for draw, seed in enumerate(seeds):
                    thinned = fit(faults.dropouts(recording, share, seed=seed)) if share else whole
                    similarity = _similarity(thinned, whole, recording)
                    rows.append({"missing": share, "draw": draw, **similarity})
                advance(1)
        assert whole.predicted is not None
        assert whole.marker_rms is not None
        tip = np.array([r.channels("position")[_FINGERTIP] for r in (whole.predicted, recording)])
        constants = np.array([[*half.constants.values()] for half in halves])
        sparsest = pd.DataFrame(rows[-self.draws :])
        metrics = {
            "marker_rms_mm": 1000 * whole.marker_rms,
            "fingertip_r2": _r2(*tip).min(),
            "constants_r2": _r2(*constants).item(),
            **sparsest[list(_AT_HALF)].median(),
            "least_state_r2": sparsest.state_r2.min(),
        }
        return _Outcome(tip, constants, pd.DataFrame(rows), metrics)


def _published(model: Model, recording: Recording) -> Estimate:
    learning, tracking = two_passes(model, recording)
    return tracking.replace(constants=learning.constants)


def _with_toolbox_priors(model: Model) -> Model:
    """As in its example: 50 mm and 50 rad on varying joints."""
    spread = {"T": 0.05, "H": 50.0, "R": 50.0}
    joints = [
        replace(j, std=spread[j.kind], motion=spread[j.kind]) if j.role == "varying" else j
        for j in model.joints
    ]
    return model.replace(joints=joints)


def _simulated(model: Model, frames: int, context: Context) -> Recording:
    subject = perturbed(model, context.rng(0), scale=0.3)
    motion = random_motion(subject, context.seed)(np.arange(frames) / _RATE)
    motion[:, :3] *= 0.1  # the palm keeps within a few centimetres
    return simulate(subject, rate=_RATE, seed=context.seed, motion=motion, noise=2e-4).recording


def _r2(first: Array, second: Array) -> Array:
    """The squared correlation of each column, where both are given."""
    a, b = (pd.DataFrame(values.reshape(len(values), -1)) for values in (first, second))
    return a.corrwith(b).to_numpy() ** 2


def _similarity(found: Estimate, whole: Estimate, recording: Recording) -> dict[str, float]:
    """The paper's median R^2: of the readings, removed ones included, and of the states."""
    assert found.predicted is not None
    predicted = found.predicted.select(labels=recording.labels).positions
    states = (np.column_stack([*estimate.angles.values()]) for estimate in (found, whole))
    return {
        "measurement_r2": float(np.median(_r2(predicted, recording.positions))),
        "state_r2": float(np.median(_r2(*states))),
    }


def _claims(found: dict[str, dict[str, float]], missing: float, simulated: bool) -> list[Claim]:
    toolbox, ours, default = found.values()
    at_half = "median R² of the {}, half the samples missing"
    tests = {
        "fingertip_r2": ("a", "R² of the predicted fingertip", "almost perfect (read as {})", 0.99),
        "constants_r2": ("b", "R² between two runs' 47 constants", "{}", 0.95),
        **{
            name: ("c", at_half.format(name.replace("_r2", "s")), "about {}", value)
            for name, value in _AT_HALF.items()
        },
    }
    return [
        Claim(
            f"Todorov, Fig. 7{panel}",
            quantity,
            words.format(value),
            f"{ours[name]:.3f} (toolbox's priors: {toolbox[name]:.3f}; "
            f"default: {default[name]:.3f})",
            None if panel == "c" and missing != 0.5 else round(ours[name], 2) >= value,
            _PRIORS + ", and halves of one recording for the two" * (panel == "b"),
            "a simulated hand" * simulated,
        )
        for name, (panel, quantity, words, value) in tests.items()
    ]


def _draw(times: Array, found: dict[str, _Outcome]) -> Figure:
    figure, (trace, repeat, *missing) = style.panels(2, 2)
    shown = times <= times[0] + 10
    predicted, observed = 1000 * found["tighter"].fingertip[:, shown, 2]
    trace.plot(times[shown], observed, **style.TRUTH, label="observed")
    trace.plot(times[shown], predicted, **PUBLISHED, linewidth=0.7, label="estimated")
    trace.set(title="a  Index fingertip", xlabel="time (s)", ylabel="position z (mm)")
    repeat.axline((0, 0), slope=1, **style.TRUTH)
    repeat.set(title="b  Constants", xlabel="first half (mm)", ylabel="second half (mm)")
    for method, (label, i) in _LOOKS.items():
        own = found[method]
        look = style.method(i) | {"label": label}
        repeat.plot(*1000 * own.constants, **look | {"linestyle": "", "markerfacecolor": "none"})
        for ax, name in zip(missing, _AT_HALF, strict=True):
            groups = own.missing.groupby("missing")[name]
            style.spread(
                ax, 100 * groups.median().index, groups.agg(["median", "min", "max"]), i, label
            )
    for ax, panel, (name, value) in zip(missing, ("c1", "c2"), _AT_HALF.items(), strict=True):
        ax.plot(50, value, "*", color="black", markersize=10, zorder=3, label="in the paper")
        title = f"{panel}  Missing data: {name.replace('_r2', 's')}"
        ax.set(title=title, xlabel="samples removed (%)", ylabel="median R², with its range")
    handles = [h for ax in (trace, missing[0]) for h in ax.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure
