"""The benchmark's rows as tables."""

from typing import Any

import pandas as pd

from experiments.tasks.benchmark.conditions import BASELINE
from experiments.tasks.benchmark.statistics import interval, ratio_interval, with_interval

_ACCURACY = ("joint_error_mm", "angle_error_deg", "length_error_mm", "held_out_mm")
# A published method, and the one of ours that is given the same and looks as far ahead.
_PAIRS = {
    "todorov_adaptive": "gauss_newton_causal",
    "todorov_two_pass": "gauss_newton_two_pass",
    "todorov_smoothed": "gauss_newton",
    "skeleton_learning": "automatic",
    "kirk": "automatic",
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
    wanted = [*rows, *_COLUMNS["simulated"], *_COLUMNS["real"]]
    return rows.reindex(columns=list(dict.fromkeys(wanted))).assign(failed=rows.status != "ok")


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For real and for simulated data: the baseline, like beside like, and error by condition."""
    found = {}
    for data, own in _complete(rows).groupby("data"):
        keys, headline = ["group", "method"], _HEADLINE[data]
        keys += ["used_for_tuning"] * (data == "real")
        kinds = {
            name: _in_words if name.endswith(("_mm", "_deg")) else "mean" for name in _COLUMNS[data]
        }
        means = own[own.factor == BASELINE].groupby(keys, sort=False).agg(kinds)
        counts = own.groupby(keys).failed.agg(lambda failed: f"{failed.sum()} of {len(failed)}")
        found[data] = means.assign(failures=counts).reset_index()
        errors = own.groupby(["factor", "level", "trial", "method"], sort=False)[headline].first()
        conditions = [
            (key, part.unstack()) for key, part in errors.groupby(["factor", "level"], sort=False)
        ]
        methods = list(own.method.unique())
        if pairs := [(a, b) for a, b in _PAIRS.items() if {a, b} <= set(methods)]:
            found[f"{data}_ratios"] = pd.DataFrame(
                {"factor": factor, "level": level}
                | {f"{a} / {b}": _ratio(wide.reindex(columns=[a, b])) for a, b in pairs}
                for (factor, level), wide in conditions
            )
        if len(conditions) > 1:
            found[f"{data}_{headline}"] = pd.DataFrame(
                {
                    "factor": factor,
                    "level": level,
                    **wide.reindex(columns=methods).apply(lambda x: interval(x)[0]),
                }
                for (factor, level), wide in conditions
            )
    return found


def _in_words(errors: pd.Series) -> str:
    return with_interval(*interval(errors))


def _ratio(pair: pd.DataFrame) -> str:
    return with_interval(*ratio_interval(*pair.to_numpy().T))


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
