"""What each addition to Todorov's filter is worth: the default with one taken away at a time."""

from dataclasses import dataclass
from itertools import product

import pandas as pd
from matplotlib.figure import Figure

from estimators.methods.method import Method
from experiments import style
from experiments.datasets.simulated import Body, Synthetic, perturbed
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.benchmark.conditions import harmed
from experiments.tasks.benchmark.statistics import INTERVALS, ratio_interval, with_interval
from experiments.tasks.benchmark.trial import attempt
from experiments.tasks.benchmark.tuning import Settings, with_settings

ADDITIONS: dict[str, Settings] = {
    "smoothing": {"smooth": False},
    "learned dynamics": {"dynamics": "random_walk"},
    "skin prior": {"mount": "rigid"},
    "batch refinement": {"refine": False},
    "learned noise": {"noise": "fixed"},
    "gating": {"gate": None},
    "restarts": {"restart": False},
    "relaxation": {"relax": False},
}
_CONDITIONS: dict[str, dict[str, float]] = {
    "clean": {},
    "troubled": {"noise_mm": 3, "gaps": 0.3, "outliers": 0.01},
    "skin": {"soft_tissue_mm": 10},
}
_MEASURES = {"joint_error_mm": "joint error", "angle_error_deg": "angle error"}
_WHOLE = "nothing"
_NOTE = (
    "Each figure is the error without that addition over the error with all, on the same people. "
    "Troubled recordings have 3 mm of added noise, 30% of gaps and 1% of outliers. Skin slides "
    "10 mm a radian."
)


@dataclass
class Ablation(Task):
    """On the benchmark's simulated people, with the model that the benchmark gives."""

    body: Body = "person"
    seeds: int = 4
    duration: float = 4.0
    rate: float = 30.0

    def __post_init__(self) -> None:
        self.at_least(seeds=1, duration=0.5, rate=1)

    def run(self, context: Context) -> Result:
        people = Synthetic(self.body, self.seeds, self.duration, self.rate, markers=4)
        cases = list(product(enumerate(people.load(context.rng(0))), _CONDITIONS.items()))
        default, rows = Method.named("gauss_newton"), []
        with one_bar("Ablation", len(cases)) as advance:
            for (number, trial), (condition, levels) in cases:
                assert trial.truth is not None and trial.truth.model is not None
                model = perturbed(trial.truth.model, context.rng(2, number))
                recording = harmed(trial, levels, int(context.rng(1, number).integers(2**31)))
                for name, settings in {_WHOLE: {}, **ADDITIONS}.items():
                    row = attempt(with_settings(default, settings), model, trial, recording)
                    rows.append(
                        {"condition": condition, "trial": trial.name, "without": name} | row
                    )
                advance(1)
        table = pd.DataFrame(rows)
        ratios = _ratios(table)
        metrics = {
            f"{r.condition} {r.measure} without {r.without}": r.middle for r in ratios.itertuples()
        }
        words = ratios.assign(
            ratio=[with_interval(*r) for r in ratios[["middle", "low", "high"]].to_numpy()]
        )
        wide = words.assign(column=words.condition + ", " + words.measure.map(_MEASURES))
        shown = wide.pivot(index="without", columns="column", values="ratio").loc[list(ADDITIONS)]
        figures, tables = {"ablation": _draw(ratios)}, {"ratios": shown.reset_index()}
        return Result(table, metrics, figures, notes=[_NOTE, INTERVALS], tables=tables)


def _ratios(table: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (condition, own), measure in product(table.groupby("condition", sort=False), _MEASURES):
        errors = own.pivot(index="trial", columns="without", values=measure)
        rows += [
            (condition, measure, n, *ratio_interval(errors[n], errors[_WHOLE])) for n in ADDITIONS
        ]
    return pd.DataFrame(rows, columns=["condition", "measure", "without", "middle", "low", "high"])


def _draw(ratios: pd.DataFrame) -> Figure:
    figure, axes = style.panels(len(_CONDITIONS), 2, (3.4, 1.7), sharey=True, sharex=True)
    for ax, ((condition, measure), own) in zip(
        axes, ratios.groupby(["condition", "measure"], sort=False), strict=True
    ):
        ax.axvline(1, **style.TRUTH | {"linewidth": 1})
        summary = own[["middle", "low", "high"]].to_numpy()
        style.forest(
            ax, [f"no {name}" for name in own.without], summary, ["gauss_newton"] * len(own)
        )
        ax.set_title(f"{condition}: {_MEASURES[measure]}")
    for ax in axes[-2:]:
        ax.set_xlabel("times the default's error")
    return figure
