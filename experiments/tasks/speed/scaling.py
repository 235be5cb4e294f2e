"""Time against the number of frames, markers and joints."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

import synthetic
from estimators import Automatic, GaussNewtonEKF
from experiments import style
from experiments.tasks.speed.timing import Section, best_time
from experiments.tasks.speed.trackers import RATE
from synthetic.trees import random_tree

_LINKS, _MARKERS_PER_LINK = 15, 4
_METHODS = {"tracking": "tracking, constants fixed", "automatic": "automatic, from nothing"}


def scaling(sizes: Mapping[str, Sequence[int]], frames: int, repeats: int, seed: int) -> Section:
    """Vary one of "frames", "markers" and "joints" on random trees. Sizes must ascend."""
    cases = {
        "frames": [(count, _LINKS, _MARKERS_PER_LINK) for count in sizes["frames"]],
        "markers": [(frames, _LINKS, count // _LINKS) for count in sizes["markers"]],
        "joints": [(frames, count + 1, _MARKERS_PER_LINK) for count in sizes["joints"]],
    }
    rows = [
        {"case": factor, **_measure(*case, repeats, seed)}
        for factor, own in cases.items()
        for case in own
    ]
    metrics = {}
    by_frames = [row for row in rows if row["case"] == "frames"]
    if len(by_frames) > 1:
        decades = np.log10(by_frames[-1]["frames"] / by_frames[-2]["frames"])
        for method in _METHODS:
            ratio = by_frames[-1][f"{method}_s"] / by_frames[-2][f"{method}_s"]
            metrics[f"{method}_cost_of_ten_times_the_frames"] = ratio ** (1 / decades)
    return Section(rows, metrics)


def draw_scaling(table: pd.DataFrame) -> Figure:
    """Time against each size, beside a line of proportional growth."""
    factors = list(dict.fromkeys(table["case"]))
    figure, axes = style.panels(1, len(factors), (2.7, 2.5), sharey=True)
    for ax, factor in zip(axes, factors, strict=True):
        own = table[table["case"] == factor]
        size = own[factor].to_numpy()
        even = own["tracking_s"].iloc[0] * size / size[0]
        ax.loglog(size, even, **style.TRUTH, label="in proportion")
        for i, (method, label) in enumerate(_METHODS.items()):
            ax.loglog(size, own[f"{method}_s"], **style.series(i), label=label)
        ax.set_xticks(size, [f"{count:,.0f}" for count in size])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlabel(factor)
    axes[0].set_ylabel("processor time (s)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _measure(frames: int, links: int, each: int, repeats: int, seed: int) -> dict[str, Any]:
    model = random_tree(links, (each, each), seed=seed)
    recording = synthetic.simulate(model, frames / RATE, RATE, seed=seed).recording
    row: dict[str, Any] = {"frames": frames, "markers": links * each, "joints": links - 1}
    estimators = (GaussNewtonEKF(model, calibrate=False), Automatic())
    for method, estimator in zip(_METHODS, estimators, strict=True):
        seconds, estimate = best_time(partial(estimator.estimate, recording), repeats)
        row |= {f"{method}_s": seconds, f"{method}_rms_mm": 1000 * (estimate.marker_rms or np.nan)}
    return row
