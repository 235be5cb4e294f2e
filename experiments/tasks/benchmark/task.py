"""The benchmark: methods, by trials, by conditions."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

import kinefit
from estimators.methods.method import Method
from estimators.sources.template import adapt
from experiments.datasets.cmu import ACKNOWLEDGEMENT, Cmu
from experiments.datasets.interface import Dataset, Trial, describe
from experiments.datasets.simulated import Body, Synthetic, perturbed
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.benchmark import summary
from experiments.tasks.benchmark.conditions import BASELINE, FACTORS
from experiments.tasks.benchmark.figures import figures
from experiments.tasks.benchmark.statistics import INTERVALS
from experiments.tasks.benchmark.trial import GROUPS, LOST, attempt, group
from experiments.tasks.benchmark.tuning import tuned
from experiments.tasks.references.cases import SIMULATED
from experiments.tasks.references.cases import cases as real_cases
from experiments.tasks.references.task import References
from kinefit.errors import InputError
from kinefit.model import Model
from kinefit.recording import Recording

_NOTES = (
    f"A run fails if the method refuses, crashes, or is lost: off by over {LOST:.0%} of the body's "
    "size. Lost runs stay in the figures. A dash is something that the method does not give.",
    "Held-out error comes from a second run, with 0.5 s cut from a quarter of the markers. In "
    "simulation it is measured at the baseline, with experiment.hold_out=true.",
    "A method that is given a model is told the baseline's noise, and nothing of what is added.",
    INTERVALS,
    "Baselines run at the settings that experiment=benchmark_tuning chose on other simulated "
    "people. kinefit's own defaults were developed on this simulator, with other seeds.",
)
_DEVELOPED_ON = re.compile(r"(02|05|07|13|14|55|60|85|135)_\d+")  # CMU's subjects


class _Case(NamedTuple):
    trial: Trial
    number: int  # of the trial; it seeds the harm
    factor: str = BASELINE
    level: float = 0.0


@dataclass
class Benchmark(Task):
    """By default: simulated bodies under every condition, and CMU trials at hand as recorded.

    A chosen dataset is run under every condition that applies to it. A chosen estimator joins.
    A chosen model is the body that is simulated, and what methods are given for real data.

    Attributes:
        estimators: names in conf/estimator.
        body, seeds, duration, rate: what is simulated, how often, for how long, at what rate.
        trials: the CMU trials.
        real_frames: a real trial is thinned to about `rate`, and cut off at this many frames.
        noise_mm, gaps, outliers, soft_tissue_mm, markers: the levels of each factor.
        references: the sections of `experiment=references` that come first, if they are at hand.
        hold_out: measure the held-out error at the simulated baseline too, not only on real trials.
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

    def run(self, context: Context) -> Result:
        methods, cases = self._methods(context), self._cases(context)
        rows = []
        with one_bar("Benchmark", len(cases)) as advance:
            _warm_up(methods, context)
            for case in cases:
                rows += _run_case(case, methods, context, self.hold_out)
                advance(1)
        if not rows:
            raise InputError("the estimator needs a model of this recording; choose one by model=")
        table = pd.DataFrame(rows)
        table.insert(5, "group", table.method.map({m.name: group(m) for m in methods}))
        trials = [case.trial for case in cases if case.factor == BASELINE]
        from_cmu = isinstance(context.dataset or Cmu(), Cmu) and any(not t.truth for t in trials)
        notes = [*_NOTES, *self._cut_note(trials), *summary.errors(table)]
        notes += _not_run(table, methods) + [ACKNOWLEDGEMENT] * from_cmu
        result = Result(
            table,
            summary.metrics(table),
            figures(table),
            data=describe(trials),
            notes=notes,
            tables=summary.tables(table),
            details={"conditions": summary.by_condition(table)},
        )
        return self._after_references(result, context)

    def _after_references(self, result: Result, context: Context) -> Result:
        """The result, led by those on the real references if any are at hand."""
        is_default = context.dataset is None and context.model is None
        if not (self.references and is_default and context.shared):
            return result
        if real_cases(context.shared)[0].reference == SIMULATED:
            return result
        first = References(self.references).run(context)
        return replace(
            result,
            metrics={"references": first.metrics, **result.metrics},
            figures={**first.figures, **result.figures},
            data=f"{first.data}; {result.data}",
            notes=[*first.notes, *result.notes],
            tables={"references": first.tables["summary"], **result.tables},
            details={"references_rows": first.rows, **result.details},
        )

    def _methods(self, context: Context) -> list[Method]:
        methods = {name: tuned(name) for name in self.estimators}
        if context.estimator is not None:
            methods[context.estimator.name] = context.estimator
        if not methods:
            raise InputError("no estimator is chosen; add estimator=NAME or estimator._target_=...")
        for method in methods.values():
            if "rig" in method.requires:
                raise InputError(f"{method.name} works from a camera's keypoints, not from markers")
            if not method.requires:
                method.build()
        return sorted(methods.values(), key=lambda method: GROUPS.index(group(method)))

    def _cases(self, context: Context) -> list[_Case]:
        dataset = context.dataset or Synthetic(
            self.body,
            count=self.seeds,
            duration=self.duration,
            rate=self.rate,
            markers=None if context.model else 4,
        )
        if isinstance(dataset, Synthetic) and context.model:
            dataset = replace(dataset, model=context.model)
        elif isinstance(dataset, Cmu):
            dataset = replace(dataset, trials=dataset.trials or self.trials)
        cases = [_Case(trial, n) for n, trial in enumerate(self._load(dataset, context))]
        cases += list(self._harder(cases.copy(), dataset, context))
        if context.dataset is None and context.model is None:
            for name, path in context.cmu(self.trials, [".c3d"]).items():
                cases.append(_Case(self._shortened(Trial(name, kinefit.read(path))), len(cases)))
        return cases

    def _harder(self, cases: list[_Case], dataset: Dataset, context: Context) -> Iterator[_Case]:
        for name, factor in FACTORS.items():
            for level in getattr(self, name):
                if factor.degrade:
                    fit = (case for case in cases if case.trial.truth or not factor.needs_truth)
                    yield from (case._replace(factor=name, level=level) for case in fit)
                elif isinstance(dataset, Synthetic):
                    trials = self._load(replace(dataset, markers=level), context)
                    yield from (_Case(trial, n, name, level) for n, trial in enumerate(trials))

    def _load(self, dataset: Dataset, context: Context) -> list[Trial]:
        trials = [self._shortened(t) for t in dataset.load(context.rng(0), context.shared)]
        if not trials or not all(trial.recording.labels for trial in trials):
            raise InputError("the benchmark needs recordings of markers, and the dataset has none")
        return trials

    def _cut_note(self, trials: Sequence[Trial]) -> list[str]:
        if self.real_frames is None or all(trial.truth for trial in trials):
            return []
        return [
            f"Real trials are thinned to {self.rate:g} Hz and cut at {self.real_frames} frames."
        ]

    def _shortened(self, trial: Trial) -> Trial:
        if trial.truth or self.real_frames is None or trial.recording.frames < 2:
            return trial
        step = max(1, round(trial.recording.rate / self.rate))
        return Trial(trial.name, trial.recording.select(slice(0, step * self.real_frames, step)))


def _run_case(
    case: _Case, methods: Sequence[Method], context: Context, hold_out: bool
) -> list[dict]:
    trial = case.trial
    harm, cut = context.rng(1, case.number).integers(2**31, size=2).tolist()
    degrade = FACTORS[case.factor].degrade if case.factor in FACTORS else None
    recording = degrade(trial, case.level, harm) if degrade else trial.recording
    holds_out = (hold_out and case.factor == BASELINE) or trial.truth is None
    needed = any(method.requires for method in methods)
    model, given = _model_for(case, recording, context) if needed else (None, "")
    return [
        {
            "data": "simulated" if trial.truth else "real",
            "trial": trial.name,
            "factor": case.factor,
            "level": case.level,
            "method": method.name,
            "given": f"markers, {given}" if method.requires else "markers",
            "used_for_tuning": bool(_DEVELOPED_ON.fullmatch(trial.name)),
            **attempt(method, model, trial, recording, cut if holds_out else None),
        }
        for method in methods
        if model or not method.requires
    ]


def _model_for(case: _Case, recording: Recording, context: Context) -> tuple[Model | None, str]:
    """What a method that needs a model is given, if there is one, and that in words."""
    truth = case.trial.truth
    if truth is not None and truth.model is not None:
        return perturbed(truth.model, context.rng(2, case.number)), "true tree, rough constants"
    model = context.model or kinefit.load_model("human")
    try:
        return (adapt(model, [recording]) if model.template else model), f"model {model.name}"
    except InputError:
        if context.model:
            raise
        return None, ""


def _not_run(rows: pd.DataFrame, methods: Sequence[Method]) -> list[str]:
    return [
        f"{method.name} was not run on {trial}: it needs a model, and the human template does "
        "not fit those markers. Choose one with model=."
        for trial, own in rows.groupby("trial", sort=False)
        for method in methods
        if method.name not in set(own.method)
    ]


def _warm_up(methods: Sequence[Method], context: Context) -> None:
    """Load every method's compiled kernels, so that the first trial's time is like the rest."""
    trial = next(Synthetic("snowman", duration=1, rate=20, markers=4).load(context.rng(3)))
    assert trial.truth is not None
    for method in methods:
        with suppress(Exception):  # whatever goes wrong is counted in the real runs
            method.build(model=trial.truth.model).estimate(trial.recording)
