"""How much the Gauss-Newton EKF depends on where its constants start."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estimators import Automatic
from estimators.methods.method import Method
from experiments import style
from experiments.datasets.interface import Trial, describe
from experiments.datasets.simulated import Synthetic, perturbed
from experiments.metrics import score
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.benchmark.summary import errors
from experiments.tasks.benchmark.trial import status
from kinefit.errors import InputError
from kinefit.model import Model

_MEASURES = {
    "joint_off_axis_mm": "joint error (mm)",
    "angle_error_deg": "angle error (deg)",
    "marker_rms_mm": "marker RMS (mm)",
}
_NOTES = (
    "zero: the true tree, with every constant at zero and a prior as wide as its largest value. "
    "perturbed: the true tree, with each constant off by its prior. learned: the markers alone.",
    "Errors are medians over all runs, failed ones included. Joint error leaves out the part "
    "along a hinge's axis.",
)


@dataclass
class Initialisation(Task):
    """Starts the published filter and the default one, or a chosen estimator, in three ways.

    Attributes:
        runs, duration: how many random trees are simulated at 30 Hz, and for how long.
    """

    runs: int = 10
    duration: float = 10.0
    uses = ("dataset", "estimator", "model")

    def __post_init__(self) -> None:
        self.at_least(runs=1, duration=1)

    def run(self, context: Context) -> Result:
        dataset = context.dataset or Synthetic("tree", self.runs, self.duration, 30.0)
        if not isinstance(dataset, Synthetic):
            raise InputError("initialisation needs the truth, so it takes dataset=synthetic only")
        if context.estimator and context.estimator.requires != ("model",):
            raise InputError(f"{context.estimator.name} takes no model, so it has no start to vary")
        trials = list(replace(dataset, model=context.model or dataset.model).load(context.rng(0)))
        usual = [Method.named("todorov"), Method.named("gauss_newton")]
        methods, rows = [context.estimator] if context.estimator else usual, []
        with one_bar("Initialisation", len(trials)) as advance:
            for number, trial in enumerate(trials):
                for start, make in _starts(trial, context.rng(1, number)).items():
                    keys = {"trial": trial.name, "start": start}
                    rows += [keys | row for row in _track(make, methods, trial)]
                advance(1)
        columns = ["trial", "start", "method", "status", *_MEASURES, "joint_coverage", "error"]
        table = pd.DataFrame(rows, columns=columns)
        groups = table.groupby(["method", "start"], sort=False)
        summary = groups[[*_MEASURES, "joint_coverage"]].median()
        summary = summary.assign(
            failed=groups.status.agg(lambda s: (s != "ok").sum()), runs=len(trials)
        )
        return Result(
            table,
            {f"{method} from {start}": dict(row) for (method, start), row in summary.iterrows()},
            {"initialisation": _draw(table)},
            data=describe(trials),
            notes=[*_NOTES, *errors(table)],
            tables={"medians": summary.sort_index(level=0, sort_remaining=False).reset_index()},
        )


def _starts(trial: Trial, rng: np.random.Generator) -> dict[str, Callable[[], Model]]:
    assert trial.truth is not None
    true = trial.truth.model
    assert true is not None
    return {
        "zero": lambda: zeroed(true),
        "perturbed": lambda: perturbed(true, rng),
        "learned": lambda: Automatic().learn([trial.recording]),
    }


def zeroed(model: Model) -> Model:
    """The model with its constants at zero, and priors wide enough to hold the truth."""
    value, std = model.parameters.value.copy(), model.parameters.std.copy()
    constant = model.parameters.constant
    std[constant] = np.maximum(std[constant], np.abs(value[constant]).max(initial=0))
    value[constant] = 0
    return model.with_parameters(value, std)


def _track(make: Callable[[], Model], methods: list[Method], trial: Trial) -> list[dict[str, Any]]:
    assert trial.truth is not None
    rows: list[dict[str, Any]] = []
    model = None
    for method in methods:
        try:
            model = model or make()
            estimate = method.build(model=model).estimate(trial.recording)
        except InputError as error:
            rows.append({"method": method.name, "status": "refused", "error": str(error)})
            continue
        row = score(estimate, trial.truth) | {
            "marker_rms_mm": 1000 * (estimate.marker_rms or np.nan)
        }
        rows.append({"method": method.name, "status": status(row, trial.recording), **row})
    return rows


def _draw(table: pd.DataFrame) -> Figure:
    figure, axes = style.panels(1, len(_MEASURES), (2.7, 2.6))
    starts = list(table.start.unique())
    for ax, (measure, label) in zip(axes, _MEASURES.items(), strict=True):
        for i, (method, own) in enumerate(table.groupby("method", sort=False)):
            places = own.start.map(starts.index) + 0.3 * (i - (table.method.nunique() - 1) / 2)
            look = style.method(method) | {"linestyle": "", "markerfacecolor": "none"}
            ax.plot(places, own[measure], **look, label=style.plain(method))
            medians = own.groupby(places)[measure].median()
            ax.hlines(medians, medians.index - 0.13, medians.index + 0.13, color=look["color"])
        ax.set_xticks(range(len(starts)), starts)
        ax.set(xlabel="start", ylabel=label, xlim=(-0.5, len(starts) - 0.5))
        if (table[measure] > 0).any():
            style.logarithmic(ax)
    axes[0].legend(handlelength=1)
    figure.suptitle("Each run, and the median")
    return figure
