"""The paper's two passes, and the plots that its figures share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators import GaussNewtonEKF
from experiments import style
from kinefit.estimate import Estimate
from kinefit.model import Model
from kinefit.recording import Recording

NOTE = (
    "Todorov's claims are judged by the filter as published. \"Default\" is kinefit's own "
    "estimator on the same data, which also refines the constants over the whole trial."
)


class Passes(NamedTuple):
    """The causal filter learning the constants, then tracking again with them fixed."""

    learning: Estimate
    tracking: Estimate


def two_passes(model: Model, recording: Recording) -> Passes:
    """Run the filter as published, twice."""
    learning = GaussNewtonEKF.published(model).estimate(recording)
    assert learning.model is not None
    fixed = GaussNewtonEKF.published(learning.model, calibrate=False)
    return Passes(learning, fixed.estimate(recording))


def draw_histories(
    ax: Any, runs: Sequence[Estimate], truth: Estimate, names: Sequence[str], scale: float = 1.0
) -> None:
    """Some constants as each run learned them, over their true values."""
    for i, name in enumerate(names):
        ax.axhline(scale * truth.constants[name], **style.TRUTH)
        curves = scale * np.column_stack([run.history[name] for run in runs])
        lines = ax.plot(runs[0].times, curves, **style.series(2 * i, False), linewidth=0.6)
        lines[0].set_label(name.replace("_", " "))
    low, high = ax.get_ylim()
    ax.set(xlabel="time (s)", ylim=(low, high + 0.35 * (high - low)))
    ax.legend(loc="upper right")
