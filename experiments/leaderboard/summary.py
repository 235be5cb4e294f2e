"""The runs as tables and figures, whether they come from one job or from a sweep."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

from experiments import style
from experiments.datasets.real import notes_on
from experiments.leaderboard.statistics import NOTE, differences, in_words, interval, is_error
from experiments.leaderboard.tracks import TRACKS
from experiments.task import Result

NOT_ENTERED = "not entered"
_GROUP = ["track", "dataset", "split"]
_KEYS = [*_GROUP, "trial", "method"]
_ABOUT = [*_KEYS, "subject", "data", "used_for_tuning", "status", "error"]
# The swept keys that change neither what a method is nor what a data set is.
_NEUTRAL = ("seed", "estimator", "dataset", "experiment.tracks", "experiment.estimators")


def measures(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each number. A method's failure is there as the worst value of its measures."""
    runs = runs[runs.status.isin(["ok", "refused", "crashed"])]
    runs = runs.assign(failed=(runs.status != "ok").astype(float))
    for track in runs.track.unique():
        headline, *others = TRACKS[track].shown.split()
        own = runs[runs.track == track]
        for name in [headline, *(x for x in others if is_error(x) and x in own)]:
            # A measure that a method never gives is not one that it can fail at.
            gives = own[name].notna().groupby([own.dataset, own.method]).transform("any")
            gives |= name == headline
            runs.loc[own.index[(own.failed > 0) & gives], name] = np.inf if is_error(name) else 0.0
    return runs.melt(_ABOUT, var_name="measure").dropna(subset="value")


def summarised(runs: pd.DataFrame) -> Result:
    """A table and a figure for each track, every pair of methods, and what did not run."""
    long = measures(runs)
    groups = long[~long.measure.str.contains(".", regex=False)].groupby(_GROUP, sort=False)
    order = runs.groupby("track").method.unique()
    found = [row for key, own in groups for row in _figures(key, own, order[key[0]])]
    columns = [*_GROUP, "measure", "method", "minus", "subjects", "value", "low", "high", "worst"]
    every = pd.DataFrame(found, columns=[*columns, "lower", "higher"])
    alone, paired = every[every.minus == ""], every[every.minus != ""]
    tables, figures = {}, {}
    for track, own in alone.groupby("track", sort=False):
        tables[track] = pd.DataFrame(_table(own, paired, long))
        if np.isfinite((ranked := own[own.measure == TRACKS[track].shown.split()[0]]).value).any():
            figures[track] = _draw(ranked)
    if len(left := runs[runs.status != "ok"]):
        reasons = left.groupby(["track", "dataset", "method", "status"], sort=False).error
        tables["not_scored"] = reasons.agg(trials="size", first_reason="first").reset_index()
    kinds = runs.sort_values("data", kind="stable").groupby("data").dataset.unique()
    numbers = alone[alone.measure != "seconds"].itertuples()
    return Result(
        runs,
        {f"{r.track}.{r.dataset}.{r.split}.{r.method}.{r.measure}": r.value for r in numbers},
        figures,
        data="; ".join(f"{kind}: {', '.join(names)}" for kind, names in kinds.items()),
        notes=[NOTE, *notes_on(runs.dataset.unique(), runs.split.unique())],
        tables=tables,
        details={"runs": runs, "measures": alone[columns].drop(columns="minus"), "pairs": paired},
        incomplete=bool((runs.status == "unscored").any()),
    )


def pooled(jobs: Mapping[Path, Mapping[str, str]]) -> pd.DataFrame:
    """A sweep's runs. A swept setting joins the name of the method or data set that it changes."""
    parts = []
    for folder, swept in jobs.items():
        runs = pd.read_csv(folder / "runs.csv", dtype=dict.fromkeys([*_KEYS, "subject"], str))
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        target = (config.get("estimator") or {}).get("_target_", "").rpartition(".")[2]
        chosen = runs.method.str.partition("+")[0] == config["names"].get("estimator", target)
        for key, value in swept.items():
            if key not in _NEUTRAL and not key.endswith("_target_"):
                rows, column = (
                    (chosen, "method") if key.startswith("estimator.") else (slice(None), "dataset")
                )
                runs.loc[rows, column] += f", {key.rpartition('.')[2]}={value}"
        runs.loc[runs.data == "simulated", "subject"] += f", seed {config['seed']}"
        parts.append(runs.assign(seed=config["seed"]))
    runs = pd.concat(parts).drop_duplicates([*_KEYS, "seed"])
    return runs.drop(columns="seed").reset_index(drop=True)


def _figures(key: tuple, rows: pd.DataFrame, order: np.ndarray) -> Iterator[tuple]:
    """Each method's figure, and each pair's difference on the trials that both entered."""
    for measure, own in rows.groupby("measure", sort=False):
        median = is_error(measure)
        how = "median" if median else "mean"
        trials = own.groupby(["subject", "trial", "method"]).value.agg(how).unstack()
        methods = [name for name in order if name in trials]
        subjects = trials.groupby("subject").agg(how)
        for name in methods:
            figure = np.clip(interval(subjects[name].to_numpy(), median), 0, np.inf)
            figure = np.minimum(figure, 1 if trials[name].max() <= 1 and not median else np.inf)
            worst = trials[name].max() if median else trials[name].min()
            yield *key, measure, name, "", subjects[name].count(), *figure, worst, 0, 0
        for a, b in combinations(methods, 2) if measure in TRACKS[key[0]].shown.split() else ():
            both = trials[[b, a]].dropna().groupby("subject").agg(how).to_numpy()
            apart = differences(*both.T)
            counts = (apart < 0).sum(), (apart > 0).sum()
            yield *key, measure, b, a, len(apart), *interval(apart, median), np.nan, *counts


def _table(alone: pd.DataFrame, paired: pd.DataFrame, long: pd.DataFrame) -> Iterator[dict]:
    headline, *others = TRACKS[alone.track.iloc[0]].shown.split()
    failed = long[long.measure == "failed"].groupby([*_GROUP, "method"]).value.agg(["sum", "size"])
    against = paired[paired.measure == headline].groupby([*_GROUP, "method"]).head(1)
    first = {(r.track, r.dataset, r.split, r.method): r for r in against.itertuples()}
    for key, own in alone.groupby([*_GROUP, "method"], sort=False):
        found: dict[str, Any] = {r.measure: r for r in own.itertuples()}
        row = dict(zip(["dataset", "split", "method"], key[1:], strict=True))
        row["subjects"] = found.get(headline, found["failed"]).subjects
        row["failed"] = "{:.0f} of {:.0f}".format(*failed.loc[key])
        if r := found.get(headline):
            row |= {headline: in_words(r.value, r.low, r.high), "worst_trial": in_words(r.worst)}
        row |= {name: in_words(found[name].value) for name in others if name in found}
        if r := first.get(key):
            row["difference"] = f"{in_words(r.value, r.low, r.high)} from {r.minus}"
        yield row


def _draw(ranked: pd.DataFrame) -> Figure:
    groups, measure = list(ranked.dataset + ", " + ranked.split), ranked.measure.iloc[0]
    figure, (ax,) = style.panels(size=(6.8, 0.7 + 0.16 * (len(ranked) + len(set(groups)))))
    summary = ranked[["value", "low", "high"]].replace(np.inf, np.nan).to_numpy()
    notes = ["some missed" * bool(np.isinf(worst)) for worst in ranked.worst]
    looks = [name.partition("+")[0] for name in ranked.method]
    labels, headings = (list(map(style.plain, own)) for own in (ranked.method, groups))
    ax.update_datalim([(1, 0)] * int(not (summary > 0).any()))  # for the axis that starts as a log
    style.forest(ax, labels, summary, looks, headings, notes)
    ax.set_xlabel(measure.replace("_", " "))
    if not is_error(measure) or (summary == 0).any():
        ax.set(xscale="linear", xlim=(-0.02, None if is_error(measure) else 1.02))
    return figure
