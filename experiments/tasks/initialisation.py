"""How much the Gauss-Newton EKF depends on where its constants start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from estimators import Automatic
from experiments.datasets.simulated import Synthetic, perturbed
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context
from kinefit.errors import InputError
from kinefit.model import Model


@dataclass
class Initialisation(Comparison):
    """Starts the default filter and the published one, or a chosen estimator, in three ways.

    From "zero" it has the true tree with every constant at zero, from "perturbed" that tree with
    each constant off by its prior, and from "learned" the markers alone.

    Attributes:
        runs, duration: how many random trees are simulated at 30 Hz, and for how long.
    """

    runs: int = 10
    duration: float = 10.0
    uses = ("dataset", "estimator", "model")

    def __post_init__(self) -> None:
        self.at_least(runs=1, duration=1)

    def contests(self, context: Context) -> Iterator[Contest]:
        dataset = context.dataset or Synthetic("tree", self.runs, self.duration, 30.0)
        if not isinstance(dataset, Synthetic):
            raise InputError("initialisation needs the truth, so it takes dataset=synthetic only")
        if context.estimator and context.estimator.requires != ("model",):
            raise InputError(f"{context.estimator.name} takes no model, so it has no start to vary")
        trials = list(replace(dataset, model=context.model or dataset.model).load(context.rng(0)))
        true = [trial.truth.model for trial in trials if trial.truth and trial.truth.model]
        starts = {
            "zero": map(zeroed, true),
            "perturbed": (perturbed(model, context.rng(1, n)) for n, model in enumerate(true)),
            "learned": (cache(partial(Automatic().learn, [own.recording])) for own in trials),
        }
        entries = [] if context.estimator else ["gauss_newton", "todorov"]
        for start, models in starts.items():
            own = [replace(t, inputs={"model": m}) for t, m in zip(trials, models, strict=True)]
            yield Contest("simulation", f"from {start}", own, entries)


def zeroed(model: Model) -> Model:
    """The model with its constants at zero, and priors wide enough to hold the truth."""
    value, std = model.parameters.value.copy(), model.parameters.std.copy()
    constant = model.parameters.constant
    std[constant] = np.maximum(std[constant], np.abs(value[constant]).max(initial=0))
    value[constant] = 0
    return model.with_parameters(value, std)
