"""The same search for every baseline that has settings, on people kept apart for it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from estimators.methods.method import Method
from experiments.datasets.conditions import harmed
from experiments.datasets.interface import Trial
from experiments.datasets.simulated import Body, Synthetic, with_rough_model
from experiments.leaderboard.entries import Entry
from experiments.leaderboard.running import Comparison, Contest
from experiments.leaderboard.tracks import LOST
from experiments.metrics.size import height
from experiments.task import Context, Result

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
_CONDITIONS: Sequence[Mapping[str, float]] = (
    {},
    {"noise_mm": 3},
    {"gaps": 0.3},
    {"outliers": 0.01},
    {"soft_tissue_mm": 3},
)
_APART = 7  # the key of these people's random streams, which no other experiment here uses


def variant(method: str, name: str, settings: Settings) -> Entry:
    """A method with some settings changed, under another name."""
    usual = Method.named(method)
    return Entry.of(replace(usual, name=name, settings={**usual.settings, **settings}))


def harmed_people(people: Synthetic, levels: Settings, context: Context, key: int) -> list[Trial]:
    """Those of one random stream, each with a rough model."""
    return [
        harmed(with_rough_model(trial, context.rng(key, number)), levels, number)
        for number, trial in enumerate(people.load(context.rng(key)))
    ]


@dataclass
class Tuning(Comparison):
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
        self.among(estimators=GRIDS)

    def contests(self, context: Context) -> Iterator[Contest]:
        people = Synthetic(self.body, self.seeds, self.duration, self.rate, markers=4)
        entries = [
            variant(x, f"{x}: {_spelled(own)}", own) for x in self.estimators for own in GRIDS[x]
        ]
        for levels in _CONDITIONS:
            trials = harmed_people(people, levels, context, _APART)
            self._worst = 1000 * LOST * height(trials[0].recording)
            yield Contest("simulation", _spelled(levels), trials, entries)

    def result(self, runs: pd.DataFrame) -> Result:
        logs = np.log(runs.joint_error_mm.fillna(np.inf).clip(upper=self._worst))
        means = np.exp(logs.groupby(runs.method, sort=False).mean())
        best = means.groupby(lambda name: name.partition(":")[0]).idxmin()
        table = means.reset_index().assign(chosen=means.index.isin(best))
        chosen = {name: own.partition(": ")[2] for name, own in best.items()}
        return Result(runs, chosen, tables={"settings": table}, details={"runs": runs})


def _spelled(settings: Settings) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items()) or "baseline"
