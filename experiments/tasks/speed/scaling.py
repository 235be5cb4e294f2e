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
_MOST_BLIND_LINKS = 41
_METHODS = {"tracking": "tracking, constants fixed", "automatic": "automatic, from nothing"}


def scaling(
    sizes: Mapping[str, Sequence[int]], frames: int, repeats: int, seed: int, blind: bool
) -> Section:
    """Vary one of "frames", "markers" and "joints" on random trees. Sizes must ascend."""
    cases = {
        "frames": [(count, _LINKS, _MARKERS_PER_LINK) for count in sizes["frames"]],
        "markers": [(frames, _LINKS, count // _LINKS) for count in sizes["markers"]],
        "joints": [(frames, count + 1, _MARKERS_PER_LINK) for count in sizes["joints"]],
    }
    rows = [
        {"case": factor, **_measure(*case, repeats, seed, blind and case[1] <= _MOST_BLIND_LINKS)}
        for factor, own in cases.items()
        for case in own
    ]
    metrics = {}
    for factor, sizes_used in (("frames", [-2, -1]), ("joints", [0, -1])):
        own = [row for row in rows if row["case"] == factor]
        if len(own) < 2:
            continue
        small, large = (own[i] for i in sizes_used)
        for name in (f"{method}_s" for method in _METHODS if f"{method}_s" in large):
            cost = (large[name] / small[name]) ** (1 / np.log10(large[factor] / small[factor]))
            metrics[f"{name.removesuffix('_s')}_cost_of_ten_times_the_{factor}"] = cost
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
            if f"{method}_s" in own:
                ax.loglog(size, own[f"{method}_s"], **style.series(i), label=label)
        ax.set_xticks(size, [f"{count:,.0f}" for count in size])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xlabel(factor)
    axes[0].set_ylabel("processor time (s)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _measure(
    frames: int, links: int, each: int, repeats: int, seed: int, blind: bool
) -> dict[str, Any]:
    model = random_tree(links, (each, each), seed=seed)
    recording = synthetic.simulate(model, frames / RATE, RATE, seed=seed).recording
    row: dict[str, Any] = {"frames": frames, "markers": links * each, "joints": links - 1}
    estimators = (GaussNewtonEKF(model, calibrate=False), Automatic())
    for method, estimator in list(zip(_METHODS, estimators, strict=True))[: 1 + blind]:
        seconds, estimate = best_time(partial(estimator.estimate, recording), repeats)
        row |= {f"{method}_s": seconds, f"{method}_rms_mm": 1000 * (estimate.marker_rms or np.nan)}
    return row
