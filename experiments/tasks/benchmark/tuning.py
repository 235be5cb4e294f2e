"""The same search for every baseline that has settings, on people kept apart for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from estimators.methods.method import Method
from experiments.datasets.simulated import Body, Synthetic, perturbed
from experiments.metrics.size import height
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.benchmark.conditions import harmed
from experiments.tasks.benchmark.trial import LOST, attempt
from kinefit.errors import unknown

Settings = Mapping[str, Any]


def _grid(**axes: Sequence[Any]) -> list[Settings]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


_CLUSTERING = _grid(affinity=["local"], alpha=[1.0, 0.2, 0.05, 0.01, 0.002]) + _grid(
    affinity=["published"], alpha=[0.2]
)
_FILTER = _grid(noise=["batch", "online"], saturation=[None, 0.05, 0.015])
GRIDS = {
    "skeleton_learning": _CLUSTERING,
    "kirk": _CLUSTERING,
    "todorov_two_pass": _FILTER,
}
CHOSEN: dict[str, Settings] = {
    "skeleton_learning": {"affinity": "local", "alpha": 0.002},
    "kirk": {"affinity": "local", "alpha": 0.01},
    "todorov_two_pass": {"noise": "batch", "saturation": 0.05},
    "todorov_smoothed": {"noise": "batch", "saturation": 0.05},
}
"""What `experiment=benchmark_tuning` chooses at seed 0, and the benchmark then uses."""

_CONDITIONS: Sequence[Mapping[str, float]] = (
    {},
    {"noise_mm": 3},
    {"gaps": 0.3},
    {"outliers": 0.01},
    {"soft_tissue_mm": 3},
)
_APART = 7  # the key of these people's random streams, which no other experiment here uses


def tuned(name: str) -> Method:
    """The method of that name, at the settings chosen for it."""
    return with_settings(Method.named(name), CHOSEN.get(name, {}))


def with_settings(method: Method, settings: Settings) -> Method:
    """The method with some settings changed."""
    return replace(method, settings={**method.settings, **settings})


@dataclass
class Tuning(Task):
    """Chooses the least geometric mean of the joint error, over the people and five conditions.

    A run that fails counts as an error of a tenth of the body's size.
    """

    estimators: Sequence[str] = tuple(GRIDS)
    body: Body = "person"
    seeds: int = 2
    duration: float = 3.0
    rate: float = 30.0

    def __post_init__(self) -> None:
        self.at_least(seeds=1, duration=0.5, rate=1)
        for name in set(self.estimators or [""]) - set(GRIDS):
            raise unknown("estimator with settings to tune:", name, GRIDS)

    def run(self, context: Context) -> Result:
        people = Synthetic(self.body, self.seeds, self.duration, self.rate, markers=4)
        cases, rows = list(product(enumerate(people.load(context.rng(_APART))), _CONDITIONS)), []
        with one_bar("Tuning", len(cases)) as advance:
            for (number, trial), levels in cases:
                assert trial.truth is not None and trial.truth.model is not None
                model = perturbed(trial.truth.model, context.rng(_APART, number))
                recording, worst = (
                    harmed(trial, levels, number),
                    1000 * LOST * height(trial.recording),
                )
                for name, settings in ((n, s) for n in self.estimators for s in GRIDS[n]):
                    row = attempt(
                        with_settings(Method.named(name), settings), model, trial, recording
                    )
                    error = np.fmin(row.get("joint_error_mm", np.nan), worst)
                    keys = {"method": name, "settings": _spelled(settings), "trial": trial.name}
                    rows.append(keys | {"condition": _spelled(levels), "joint_error_mm": error})
                advance(1)
        table = pd.DataFrame(rows)
        errors = table.groupby(["method", "settings"], sort=False).joint_error_mm
        means = errors.agg(lambda own: np.exp(np.log(own).mean())).reset_index()
        best = means.loc[means.groupby("method").joint_error_mm.idxmin()]
        metrics = dict(zip(best.method, best.settings, strict=True))
        return Result(
            table, metrics, tables={"settings": means.assign(chosen=means.index.isin(best.index))}
        )


def _spelled(settings: Settings) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items()) or "baseline"
