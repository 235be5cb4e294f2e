"""Fig. 7: a hand with 14 markers; repeatability, and missing data."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kinefit
from experiments import style
from experiments.datasets.simulated import perturbed
from experiments.metrics import r_squared
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.todorov.protocol import two_passes
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.model import Model
from kinefit.recording import Recording
from synthetic import faults, simulate

_FILE, _RATE, _FINGERTIP = "todorov_hand_data.mat", 66.0, "M000"
_AT_HALF = {"measurement_r2": 0.98, "state_r2": 0.81}  # read from the paper's figure


@dataclass
class Hand(Task):
    """The paper had two recordings; the halves of the one that is public stand in for them.

    Attributes:
        path: the toolbox's hand data. By default it is sought in the shared folder, and else a
            hand is simulated.
        missing: the shares of samples to remove.
        frames: of the simulated hand.
    """

    path: Path | None = None
    missing: Sequence[float] = tuple(share / 20 for share in range(11))
    frames: int = 1000

    def __post_init__(self) -> None:
        self.at_least(missing=0, frames=20)
        if max(self.missing) > 0.9:
            raise InputError("experiment.missing holds shares, from 0 to 0.9")

    def run(self, context: Context) -> Result:
        model = kinefit.load_model("hand")
        recording, data = self._recording(model, context)
        middle, rows = recording.frames // 2, []
        with one_bar("Hand", len(self.missing)) as advance:
            whole = two_passes(model, recording).tracking
            halves = [recording.select(half) for half in (slice(middle), slice(middle, None))]
            first, second = (two_passes(model, half).learning.constants for half in halves)
            for number, share in enumerate(self.missing):
                seed = int(context.rng(1, number).integers(2**31))
                found = two_passes(model, faults.dropouts(recording, share, seed=seed)).tracking
                rows.append({"missing": share, **_similarity(found, whole, recording)})
                advance(1)
        table = pd.DataFrame(rows).sort_values("missing")
        constants = 1000 * np.array([[first[name], second[name]] for name in first]).T
        assert whole.marker_rms is not None
        metrics = {
            "marker_rms_mm": 1000 * whole.marker_rms,
            "fingertip_r2": r_squared(*_fingertip(whole, recording)).min(),
            "constants_r2": np.corrcoef(constants)[0, 1] ** 2,
            **table.iloc[-1],
        }
        figure = _draw(recording, whole, constants, table)
        figure.suptitle(style.plain(data[0].upper() + data[1:]))
        return Result(table, metrics, {"todorov_fig7": figure}, _claims(metrics, data), data)

    def _recording(self, model: Model, context: Context) -> tuple[Recording, str]:
        path = self.path or context.find(_FILE)
        if path is None:
            subject = perturbed(model, context.rng(0), scale=0.3)
            simulation = simulate(
                subject, self.frames / _RATE, _RATE, seed=context.seed, noise=2e-4
            )
            return simulation.recording, "simulated hand (experiment.path names the real file)"
        toolbox = path.suffix.lower() == ".mat"
        recording = kinefit.read(path, units="mm", rate=_RATE) if toolbox else kinefit.read(path)
        if set(model.markers) - set(recording.labels):
            raise InputError(f"{path} lacks the markers M000 to M013 of the toolbox's hand data")
        return recording.select(labels=model.markers), f"real hand: {path.name}"


def _fingertip(estimate: Estimate, recording: Recording) -> tuple[Array, Array]:
    assert estimate.predicted is not None
    predicted, observed = (r.channels("position") for r in (estimate.predicted, recording))
    return predicted[_FINGERTIP], observed[_FINGERTIP]


def _similarity(found: Estimate, whole: Estimate, recording: Recording) -> dict[str, float]:
    """The paper's median R^2: of the readings, removed ones included, and of the states."""
    assert found.predicted is not None
    predicted = found.predicted.select(labels=recording.labels).positions
    readings = (values.reshape(recording.frames, -1) for values in (predicted, recording.positions))
    states = (np.column_stack([*estimate.angles.values()]) for estimate in (found, whole))
    return {
        "measurement_r2": float(np.median(r_squared(*readings))),
        "state_r2": float(np.median(r_squared(*states))),
    }


def _claims(found: dict[str, float], data: str) -> list[Claim]:
    source = "Todorov, Fig. 7{}" + (" (simulated here)" if data.startswith("simulated") else "")
    return [
        Claim(
            source.format("a"),
            "predicted against observed fingertip",
            "almost perfect (read as R² of 0.99)",
            f"R² {found['fingertip_r2']:.4f}; all markers {found['marker_rms_mm']:.2f} mm RMS",
            found["fingertip_r2"] >= 0.99,
        ),
        Claim(
            source.format("b"),
            "R² between two runs' 47 constants",
            "0.95",
            f"{found['constants_r2']:.3f}",
            round(found["constants_r2"], 2) >= 0.95,
        ),
        *(
            Claim(
                source.format("c"),
                f"median R² of the {name.removesuffix('_r2')}s, half the samples missing",
                f"about {published}",
                f"{found[name]:.3f} with {found['missing']:.0%} missing",
                round(found[name], 2) >= published if found["missing"] == 0.5 else None,
            )
            for name, published in _AT_HALF.items()
        ),
    ]


def _draw(recording: Recording, whole: Estimate, constants: Array, table: pd.DataFrame) -> Figure:
    figure, (trace, repeat, missing) = style.panels(1, 3, (3.0, 2.8))
    shown = recording.times <= recording.times[0] + 10
    predicted, observed = (1000 * values[shown, 2] for values in _fingertip(whole, recording))
    trace.plot(recording.times[shown], observed, **style.TRUTH, label="observed")
    trace.plot(recording.times[shown], predicted, "k-", linewidth=0.7, label="estimated")
    trace.set(title="a  Index fingertip", xlabel="time (s)", ylabel="position z (mm)")
    trace.margins(y=0.2)
    trace.legend(ncols=2, loc="upper center")
    repeat.axline((0, 0), slope=1, **style.TRUTH)
    repeat.plot(*constants, "ko", markerfacecolor="none")
    repeat.set(title="b  Constants", xlabel="first half (mm)", ylabel="second half (mm)")
    for i, (name, published) in enumerate(_AT_HALF.items()):
        look, kind = style.series(i), f"{name.removesuffix('_r2')}s"
        missing.plot(100 * table.missing, table[name], **look, label=kind)
        ring = {"linestyle": "", "markerfacecolor": "none", "markersize": 8}
        missing.plot(50, published, **look | ring, label=f"{kind}, published")
    missing.set(title="c  Missing data", xlabel="samples removed (%)", ylabel="median R²")
    missing.legend(loc="lower left")
    return figure
