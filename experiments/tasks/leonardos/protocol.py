"""The CMU protocol of Leonardos et al. (Fig. 6), and the same with tuning on other subjects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments import style
from experiments.datasets.cmu import ACKNOWLEDGEMENT, Cmu
from experiments.task import Claim, Context, Result, Task, one_bar
from experiments.tasks.leonardos import people
from experiments.tasks.leonardos.methods import METHODS, tuning_rows
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from synthetic.cameras import Footage

_FORMATS = (".amc", ".bvh")
_PAPERS_TRIALS = tuple(f"15_{number:02d}" for number in range(2, 12))
_FITTED_ON = ("13", "14", "135")  # the subjects behind every default setting
_WRONG = 0.1  # metres
_GIVEN = (
    "Every method is given the camera, the links' lengths, and the hips and shoulders in 3D. "
    "All but Park and Sheikh's, which is our reimplementation, are given the rough first pose."
)


@dataclass
class Protocol(Task):
    """Mean 3D error of elbows, wrists, knees and ankles, filmed at f = 1000 px from 5 m.

    Attributes:
        trials: those to report on, if at hand; with none, people are simulated.
        tuning: trials of other subjects, on which each baseline's setting is chosen.
        clips, views: the most clips of a trial, and the random sides that each is filmed from.
        every: keep one frame in so many; CMU's run at 120 Hz.
        initial_noise: of the first pose, in metres per axis; null gives none.
        camera_speed: rad/s around the person.
        missing: the share of detections that are dropped.
        length_error: the rig's links are too long by this share.
    """

    trials: Sequence[str] = _PAPERS_TRIALS
    tuning: Sequence[str] = ()
    methods: Sequence[str] = tuple(METHODS)
    frames: int = 500
    clips: int = 4
    views: int = 3
    every: int = 1
    pixel_noise: float = 1.0
    root_noise: float = 0.0
    initial_noise: float | None = 0.1
    camera_speed: float = 0.0
    missing: float = 0.0
    length_error: float = 0.0
    uses = ("dataset",)
    stem = "lift_cmu"

    def __post_init__(self) -> None:
        self.at_least(frames=1, clips=1, views=1, every=1, length_error=-0.9)
        self.at_least(pixel_noise=0, root_noise=0, missing=0)
        for name in set(self.methods or [""]) - set(METHODS):
            raise unknown("method", name, METHODS)

    def run(self, context: Context) -> Result:
        files = self._files(context)
        motions = {trial: people.read_motion(path) for trial, path in files.items()} or {
            f"person {i}": people.simulate_motion(self.frames, context.seed + i) for i in (1, 2)
        }
        tuning = self._tune(context, list(files))
        best = tuning.sort_values("error_mm").groupby("method").value.first().to_dict()
        shots, records = list(self._film(context, motions, self.views)), []
        with one_bar(self.stem, len(shots)) as advance:
            for place, shot in shots:
                for name in self.methods:
                    found = METHODS[name].lift(shot, best.get(name))
                    records.append({**place, "method": name, **_scores(found, shot)})
                advance(1)
        rows = pd.DataFrame(records)
        table = rows.pivot_table("error_mm", "trial", "method", sort=False)
        notes = [_GIVEN, *([ACKNOWLEDGEMENT] if files else [])]
        if known := [trial for trial in files if trial.split("_")[0] in _FITTED_ON]:
            notes.append(f"The default settings were fitted to {', '.join(known)}.")
        if self.tuning and not best:
            notes.append("Nothing was tuned: each method has its default setting.")
        return Result(
            rows,
            _metrics(rows, table) | {f"{n}_{METHODS[n].setting}": v for n, v in best.items()},
            {self.stem: _draw(table)},
            self._claims(table),
            f"real: {', '.join(files)}, through a simulated camera" if files else "simulated",
            notes,
            {f"{self.stem}_errors_mm": table.round(1).reset_index()},
            {"tuning": tuning} if best else {},
        )

    def _files(self, context: Context) -> dict[str, Path]:
        return context.cmu(self.trials, _FORMATS)

    def _claims(self, table: pd.DataFrame) -> list[Claim]:
        return []

    def _tune(self, context: Context, reported: Sequence[str]) -> pd.DataFrame:
        rows: list[dict[str, Any]] = []
        if self.tuning and reported and any(METHODS[name].values for name in self.methods):
            if isinstance(context.dataset, Cmu):
                context = replace(context, dataset=replace(context.dataset, trials=self.tuning))
            files = context.cmu(self.tuning, _FORMATS)
            for subject in {t.split("_")[0] for t in files} & {t.split("_")[0] for t in reported}:
                raise InputError(
                    f"subject {subject} is reported on; drop it from experiment.tuning"
                )
            motions = {trial: people.read_motion(path) for trial, path in files.items()}
            shots = [shot for _, shot in self._film(context, motions, 2)]
            with one_bar("tuning", len(self.methods)) as advance:
                for name in self.methods if shots else ():
                    rows += tuning_rows(name, shots)
                    advance(1)
        return pd.DataFrame(rows, columns=["method", "setting", "value", "error_mm"])

    def _film(
        self, context: Context, motions: Mapping[str, people.Motion], views: int
    ) -> Iterator[tuple[dict[str, Any], Footage]]:
        noises = {key: getattr(self, key) for key in ("pixel_noise", "root_noise", "initial_noise")}
        for trial, motion in motions.items():
            for number, clip in enumerate(people.clips(motion, self.frames, self.clips)):
                for view in range(views):
                    rng = context.rng(*trial.encode(), number, view)
                    thinned = clip.select(slice(None, None, self.every))
                    shot = people.shoot(thinned, rng, self.camera_speed, **noises)
                    place = {"trial": trial, "clip": number, "view": view}
                    yield place, people.spoil(shot, rng, self.missing, self.length_error)


@dataclass
class Fig6(Protocol):
    """The paper's trials, with every method at its default setting.

    Attributes:
        others: the most other CMU trials to take from the shared folder, as stand-ins.
    """

    others: int = 20
    stem = "leonardos_fig6"

    def _files(self, context: Context) -> dict[str, Path]:
        files = super()._files(context)
        if context.dataset is not None or context.shared is None:
            return files
        found = {path.stem for end in _FORMATS for path in context.shared.rglob(f"[0-9]*_*{end}")}
        return files | context.cmu(sorted(found - set(files))[: max(self.others, 0)], _FORMATS)

    def _claims(self, table: pd.DataFrame) -> list[Claim]:
        if not {"leonardos", "park_sheikh"} <= set(table):
            return []
        claims = []
        for is_theirs, own in table.groupby(table.index.isin(_PAPERS_TRIALS), sort=False):
            wins, means = (own.leonardos < own.park_sheikh).sum(), own.mean()
            whose = "the paper's trials" if is_theirs else "other trials"
            others = "simulated people" if own.index[0].startswith("person") else "other CMU trials"
            claims.append(
                Claim(
                    "Leonardos, Fig. 6",
                    f"mean 3D error against Park and Sheikh's, {whose}",
                    "lower in all 10",
                    f"lower in {wins} of {len(own)}: {means['leonardos']:.0f} mm against "
                    f"{means['park_sheikh']:.0f} mm",
                    wins == len(own) if not is_theirs or 2 * len(own) >= 10 else None,
                    f"{len(own)} of the 10 at hand; " * (is_theirs and len(own) < 10)
                    + "our version of Park and Sheikh",
                    "" if is_theirs else others,
                )
            )
        return claims


def _scores(found: Estimate, shot: Footage) -> dict[str, float]:
    errors, names = people.errors(found, shot), [link.child for link in shot.rig.links]
    distance = np.linalg.norm(errors, axis=-1)
    scores = {"error_mm": 1000 * distance.mean(), "wrong": np.mean(distance > _WRONG)}
    if found.joints_std:
        std = np.array([found.joints_std[name] for name in names])
        scores["coverage"] = np.mean(np.abs(errors) < 1.96 * std)
    if "ambiguous" in found.diagnostics:
        flags = np.array([found.diagnostics["ambiguous"][name] for name in names])
        scores |= {
            "flagged": flags.mean(),
            "wrong_and_flagged": np.mean(flags & (distance > _WRONG)),
        }
    return scores


def _metrics(rows: pd.DataFrame, table: pd.DataFrame) -> dict[str, float]:
    """Each trial counts equally."""
    scores = rows.drop(columns=["clip", "view"]).groupby(["method", "trial"], sort=False).mean()
    means = scores.groupby("method", sort=False).mean()
    metrics = {f"{m}_{key}": v for m, own in means.iterrows() for key, v in own.dropna().items()}
    if {"riemannian", "leonardos"} <= set(table):
        metrics["default_over_published"] = table.riemannian.mean() / table.leonardos.mean()
    return metrics


def _draw(table: pd.DataFrame) -> Figure:
    figure, (ax,) = style.panels(size=(3.4, 1.4 + 0.17 * len(table)))
    for name in table:
        label = f"{style.title(name)}: mean {table[name].mean():.0f}"
        ax.plot(table[name], table.index, **style.method(name) | {"linestyle": ""}, label=label)
    style.logarithmic(ax, "x")
    ax.grid(color="0.9", linewidth=0.5)
    ax.set(xlabel="mean 3D error (mm)", ylabel="trial", ylim=(len(table) - 0.5, -0.5))
    figure.legend(loc="outside upper center", handlelength=1)
    return figure
