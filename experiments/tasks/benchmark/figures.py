"""The benchmark's figures: one for the baseline, and one for each way of making it harder."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import style
from experiments.tasks.benchmark.conditions import BASELINE, FACTORS
from experiments.tasks.benchmark.statistics import interval

_LABELS = {
    "joint_error_mm": "joint error (mm)",
    "angle_error_deg": "angle error (deg)",
    "held_out_mm": "held-out marker error (mm)",
    "marker_rms_mm": "marker RMS (mm)",
}
_SHOWN = {
    "simulated": ("joint_error_mm", "angle_error_deg"),
    "real": ("held_out_mm", "marker_rms_mm"),
}


def figures(rows: pd.DataFrame) -> dict[str, Figure]:
    """A row for each method, in its group, with its number beside it."""
    found = {}
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *_LABELS])))
    for data, own in rows.groupby("data", sort=False):
        baseline, measures = own[own.factor == BASELINE], _SHOWN[data]
        stem = "benchmark" if data == "simulated" else "benchmark_real"
        panels = [(baseline, measure, "") for measure in measures]
        found[f"{stem}_accuracy"] = _draw(own, panels)
        for name, factor in FACTORS.items():
            levels = own[own.factor == name].groupby("level")
            if panels := [
                (part, measures[0], factor.label.format(level)) for level, part in levels
            ]:
                found[f"{stem}_{name}"] = _draw(own, panels)
    return found


def _draw(rows: pd.DataFrame, panels: list[tuple[pd.DataFrame, str, str]]) -> Figure:
    groups = rows.groupby("method", sort=False).group.first()
    methods, size = list(groups.index), (3.4, 0.75 + 0.17 * (len(groups) + groups.nunique()))
    figure, axes = style.panels(1, len(panels), size, sharey=True, sharex=bool(panels[0][2]))
    for ax, (part, measure, title) in zip(axes, panels, strict=True):
        own = [part[part.method == method] for method in methods]
        summary = np.array([interval(runs[measure]) for runs in own])
        failed = [int((runs.status != "ok").sum()) for runs in own]
        notes = [f"{n} failed" if n else "" for n in failed]
        style.forest(ax, [style.title(m) for m in methods], summary, methods, list(groups), notes)
        ax.set(title=title, xlabel=_LABELS[measure])
    return figure
