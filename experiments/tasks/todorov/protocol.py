"""The paper's two passes, and the plots that its figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.gauss_newton.two_pass import Passes, TwoPassEKF
from experiments import style
from kinefit.estimate import Estimate
from kinefit.model import Model
from kinefit.recording import Recording

NOTE = (
    "Todorov's claims are judged by the filter as published. \"Default\" is kinefit's own "
    "estimator on the same data, which also refines the constants over the whole trial."
)
PUBLISHED = style.method("todorov", marker=False) | {"linestyle": "-"}


def two_passes(model: Model, recording: Recording) -> Passes:
    """Run the filter twice, with its noise as the model states it."""
    return TwoPassEKF(model, noise="fixed", saturation=None).passes([recording])[0]


def draw_histories(
    ax: Any, runs: Sequence[Estimate], truth: Estimate, names: Sequence[str], scale: float = 1.0
) -> None:
    """Some constants as each run learned them, over their true values."""
    for name, look in zip(names, (1, 2, 4), strict=True):  # which differ from the truth's grey
        ax.axhline(scale * truth.constants[name], **style.TRUTH)
        curves = scale * np.column_stack([run.history[name] for run in runs])
        lines = ax.plot(runs[0].times, curves, **style.series(look, marker=False), linewidth=0.6)
        lines[0].set_label(name.replace("_", " "))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), fontsize=7)
    ax.set(xlabel="time (s)")
