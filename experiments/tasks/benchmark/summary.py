"""The benchmark's rows as tables and plots."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from experiments import style
from experiments.tasks.benchmark.conditions import BASELINE, FACTORS

# Column -> its label, and whether its axis is logarithmic.
_ACCURACY = {
    "joint_error_mm": ("joint error (mm)", True),
    "angle_error_deg": ("angle error (deg)", True),
    "length_error_mm": ("length error (mm)", True),
    "held_out_mm": ("held-out error (mm)", True),
}
_RELIABILITY = {
    "edge_f1": ("topology (edge F1)", False),
    "joint_coverage": ("95% coverage, joints", False),
    "failed": ("failures (share)", False),
    "seconds": ("time (CPU s)", True),
}
_REAL = {"marker_rms_mm": ("marker RMS (mm)", True)} | {
    key: (_ACCURACY | _RELIABILITY)[key] for key in ("held_out_mm", "failed", "seconds")
}
_HEADLINE = {"simulated": "joint_error_mm", "real": "held_out_mm"}
_COLUMNS = {
    "simulated": [
        *_ACCURACY,
        *("marker_accuracy", "topology_exact"),
        *("joint_coverage", "angle_coverage", "length_coverage"),
        "seconds",
    ],
    "real": ["segments", "marker_rms_mm", "held_out_mm", "held_out_share", "seconds"],
}


def _complete(rows: pd.DataFrame) -> pd.DataFrame:
    """With `failed`, and with every column even if no method gave it."""
    wanted = [*rows, *_RELIABILITY, *_COLUMNS["simulated"], *_COLUMNS["real"]]
    return rows.reindex(columns=list(dict.fromkeys(wanted))).assign(failed=rows.status != "ok")


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For simulated and for real data: baseline means, all failures, and error by condition."""
    found = {}
    for data, own in _complete(rows).groupby("data", sort=False):
        keys = ["method", "given"]
        means = own[own.factor == BASELINE].groupby(keys, sort=False)[_COLUMNS[data]].mean()
        counts = own.groupby(keys).failed.agg(lambda failed: f"{failed.sum()} of {len(failed)}")
        found[data] = means.assign(failures=counts).reset_index()
        if (own.factor != BASELINE).any():
            error = own.groupby(["factor", "level", "method"], sort=False)[_HEADLINE[data]].mean()
            wide = error.unstack().reindex(error.index.droplevel("method").unique())
            found[f"{data}_{_HEADLINE[data]}"] = wide[own.method.unique()].reset_index()
    return found


def by_condition(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean, least and most of every measure, for each method under each condition."""
    keys = ["data", "factor", "level", "method"]
    table = _complete(rows).astype({"failed": float})
    long = table.melt(keys, table.select_dtypes("number").columns.drop("level"), "measure").dropna()
    spread = long.groupby([*keys, "measure"], sort=False).value.agg(["mean", "min", "max", "count"])
    return spread.reset_index()


def metrics(rows: pd.DataFrame) -> dict[str, Any]:
    """Data -> method -> baseline means and failure rate; no times, so that a seed repeats it."""
    found: dict[str, Any] = {}
    for (data, method), own in _complete(rows).groupby(["data", "method"], sort=False):
        means = own[own.factor == BASELINE][_COLUMNS[data]].mean().drop("seconds")
        counts = {"runs": len(own), "failure_rate": own.failed.mean()}
        found.setdefault(data, {})[method] = means.to_dict() | counts
    return found


def errors(rows: pd.DataFrame) -> list[str]:
    """For each method that refused or crashed: how often, and the first message."""
    failed = rows.reindex(columns=["method", "status", "error"]).dropna()
    return [
        f"{method} {status} in {len(own)} runs, first with: {own.error.iloc[0]}"
        for (method, status), own in failed.groupby(["method", "status"])
    ]


def figures(rows: pd.DataFrame, usual_markers: float) -> dict[str, Figure]:
    """Means with their range over trials: against each factor, or else method by method."""
    methods = list(rows.method.unique())
    plans = {
        "simulated": {"accuracy": _ACCURACY, "reliability": _RELIABILITY},
        "real": {"real": _REAL},
    }
    found = {}
    for data, own in _complete(rows).astype({"failed": float}).groupby("data", sort=False):
        for name, measures in plans[data].items():
            if (own.factor == BASELINE).all():
                found[f"benchmark_{name}"] = _by_method(own, measures, methods)
            else:
                found[f"benchmark_{name}"] = _by_factor(own, measures, methods, usual_markers)
    return found


def _by_factor(
    rows: pd.DataFrame, measures: dict[str, Any], methods: list[str], usual_markers: float
) -> Figure:
    factors = [name for name in FACTORS if (rows.factor == name).any()]
    size = (max(1.6, 6 / len(factors)), 1.65)
    figure, axes = style.panels(len(measures), len(factors), size, sharex="col", sharey="row")
    for ax, (measure, factor) in zip(
        axes, ((m, f) for m in measures for f in factors), strict=True
    ):
        usual = round(usual_markers, 1) if factor == "markers" else 0.0
        own = rows[rows.factor.isin([BASELINE, factor])]
        own = own.assign(level=own.level.mask(own.factor == BASELINE, usual))
        levels = sorted(own.level.unique())
        for i, method in enumerate(methods):
            groups = own[own.method == method].groupby("level")[measure]
            spread = groups.agg(["mean", "min", "max"]).reindex(levels)
            shift = 0.3 * ((i + 0.5) / len(methods) - 0.5)
            style.spread(ax, [k + shift for k in range(len(levels))], spread, i, method)
        ax.set_xticks(range(len(levels)), [f"{level:g}" for level in levels])
        ax.set_xlabel(FACTORS[factor].label)
        if measure.endswith("coverage"):
            ax.axhline(0.95, **style.TRUTH | {"color": "0.88"})
        _label(ax, rows[measure], *measures[measure])
        ax.label_outer()
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper center", ncols=min(len(methods), 2 + len(factors))
    )
    return figure


def _by_method(rows: pd.DataFrame, measures: dict[str, Any], methods: list[str]) -> Figure:
    figure, axes = style.panels(1, len(measures), (2.3, 2.8))
    for ax, measure in zip(axes, measures, strict=True):
        spread = rows.groupby("method")[measure].agg(["mean", "min", "max"]).reindex(methods)
        for i, method in enumerate(methods):
            style.spread(ax, [i], spread.loc[[method]], i, method)
        ax.set_xticks(range(len(methods)), map(style.plain, methods), rotation=40, ha="right")
        ax.set_xlim(-0.5, len(methods) - 0.5)
        _label(ax, rows[measure], *measures[measure])
    return figure


def _label(ax: Any, values: pd.Series, label: str, logarithmic: bool) -> None:
    ax.set_ylabel(label)
    if not logarithmic:
        ax.set_ylim(-0.05, 1.05)
    elif (values > 0).any():
        style.logarithmic(ax)
