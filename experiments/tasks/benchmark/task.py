"""The simulation track with every condition as a key, and real trials on the gaps track."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

import kinefit
from experiments.datasets import real
from experiments.datasets.cmu import Cmu
from experiments.datasets.conditions import FACTORS, harmed
from experiments.datasets.interface import Dataset, Trial
from experiments.datasets.simulated import Body, Synthetic, with_rough_model
from experiments.leaderboard.running import Comparison, Contest, name_of
from experiments.task import Context, Result
from experiments.tasks.references.task import References
from kinefit.errors import InputError


@dataclass
class Benchmark(Comparison):
    """By default: simulated bodies under every condition, and the CMU trials that are at hand.

    A chosen dataset takes their place, under every condition that applies to it. A chosen model
    is the body that is simulated, and what methods are given for real data.

    Attributes:
        estimators: names in conf/estimator.
        body, seeds, duration, rate: what is simulated, how often, for how long, at what rate.
        trials: the CMU trials.
        real_frames: a trial with no truth is thinned to about `rate`, and cut off at this many.
        noise_mm, gaps, outliers, soft_tissue_mm, markers: the levels of each factor.
        references: the sections of `experiment=references` that come first, if they are at hand.
        hold_out: put the unharmed trials that have a truth on the gaps track too.
    """

    estimators: Sequence[str] = ()
    body: Body = "person"
    seeds: int = 3
    duration: float = 10.0
    rate: float = 30.0
    trials: Sequence[str] = ("02_05", "135_02")
    real_frames: int | None = None
    noise_mm: Sequence[float] = ()
    gaps: Sequence[float] = ()
    outliers: Sequence[float] = ()
    soft_tissue_mm: Sequence[float] = ()
    markers: Sequence[int] = ()
    references: Sequence[str] = ()
    hold_out: bool = True
    uses = ("dataset", "estimator", "model")

    def __post_init__(self) -> None:
        self.at_least(seeds=1, duration=0.5, rate=1)
        self.at_least(
            **{name: 1 if name == "markers" else 0 for name in FACTORS if getattr(self, name)}
        )
        if self.real_frames is not None:
            self.at_least(real_frames=10)
        if max([*self.gaps, *self.outliers], default=0) >= 1:
            raise InputError("experiment.gaps and experiment.outliers hold shares, below 1")

    def contests(self, context: Context) -> Iterator[Contest]:
        is_default = context.dataset is None and context.model is None
        if is_default and self.references:
            first = References(self.references).contests(context)
            yield from (contest for contest in first if contest.dataset != "stand-in")
        markers = None if context.model else 4
        dataset = context.dataset or Synthetic(
            self.body, self.seeds, self.duration, self.rate, markers=markers
        )
        if isinstance(dataset, Synthetic) and context.model:
            dataset = replace(dataset, model=context.model)
        elif isinstance(dataset, Cmu):
            dataset = replace(dataset, trials=dataset.trials or self.trials)
        name, trials = name_of(dataset), self._load(dataset, context)
        yield from self._on_tracks(name, trials, self.hold_out)
        for key, factor in FACTORS.items():
            for level in getattr(self, key):
                seeds = context.rng(1).integers(2**31, size=len(trials)).tolist()
                harder = [
                    harmed(trial, {key: level}, seed)
                    for trial, seed in zip(trials, seeds, strict=True)
                    if factor.degrade and (trial.simulated or not factor.needs_truth)
                ]
                if not factor.degrade and isinstance(dataset, Synthetic):
                    harder = self._load(replace(dataset, markers=level), context)
                yield from self._on_tracks(f"{name}, {factor.label.format(level)}", harder, False)
        files = context.cmu(self.trials, [".c3d"]).items() if is_default else ()
        cmu = [Trial(x, kinefit.read(path), split=real.TUNING) for x, path in files]
        yield from self._on_tracks("cmu", [*map(self._shortened, cmu)], False)

    def result(self, runs: pd.DataFrame) -> Result:
        is_harmed = runs.dataset.str.contains(", ")
        rows = runs.assign(factor=runs.dataset.str.partition(", ")[2].where(is_harmed, "baseline"))
        return replace(super().result(runs), rows=rows[rows.status != "not entered"])

    def _on_tracks(self, name: str, trials: list[Trial], hold_out: bool) -> Iterator[Contest]:
        for track, own in {
            "simulation": [trial for trial in trials if trial.truth and trial.simulated],
            "bone": [trial for trial in trials if trial.truth and not trial.simulated],
            "gaps": [trial for trial in trials if hold_out or not trial.truth],
        }.items():
            yield Contest(track, name, own, self.estimators)

    def _load(self, dataset: Dataset, context: Context) -> list[Trial]:
        trials = [*map(self._shortened, dataset.load(context.rng(0), context.shared))]
        if not trials or not all(trial.recording.labels for trial in trials):
            raise InputError("the benchmark needs recordings of markers, and the dataset has none")
        return [with_rough_model(trial, context.rng(2, n)) for n, trial in enumerate(trials)]

    def _shortened(self, trial: Trial) -> Trial:
        if trial.truth or self.real_frames is None or trial.recording.frames < 2:
            return trial
        step = max(1, round(trial.recording.rate / self.rate))
        cut = trial.recording.select(slice(0, step * self.real_frames, step))
        name = f"{trial.name}, {cut.frames} frames at {cut.rate:.3g} Hz"
        return replace(trial, name=name, recording=cut, subject=trial.subject or trial.name)
