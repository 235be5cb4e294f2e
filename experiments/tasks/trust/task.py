"""Runs the chosen sections."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.trust import additions, error_bars, real, trouble

SECTIONS = ("coverage", "trouble", "inertial", "soft_tissue", "endurance", "hand", "gaps")
_HAND, _TRIALS = "todorov_hand_data.mat", ("135_02", "02_05")

Measure = Callable[[], Mapping[str, float]]


@dataclass
class Trust(Task):
    """The default estimator on simulated people, and on the real recordings that are at hand.

    Attributes:
        runs: people, or random draws, for each figure.
        slow_runs: the same, for inertial sensors and soft tissue.
        duration: seconds of each trial that calibrates for coverage or soft tissue.
        frames: of the endurance run.
    """

    sections: Sequence[str] = SECTIONS
    runs: int = 10
    slow_runs: int = 4
    duration: float = 20.0
    frames: int = 1_000_000

    def __post_init__(self) -> None:
        self.at_least(runs=1, slow_runs=1, duration=1, frames=1)
        self.among(sections=SECTIONS)

    def run(self, context: Context) -> Result:
        measures, notes = self._measures(context)
        rows = []
        with one_bar("Trust", len(measures)) as advance:
            for case, measure in measures.items():
                rows += [{"case": case, "figure": k, "value": v} for k, v in measure().items()]
                advance(1)
        table = pd.DataFrame(rows, columns=["case", "figure", "value"])
        metrics = {f"{case}.{figure}": value for case, figure, value in table.to_numpy()}
        recorded = [case for case in measures if case not in SECTIONS or case == "hand"]
        data = f"real: {', '.join(recorded)}; else simulated" if recorded else "simulated"
        return Result(table, metrics, data=data, notes=notes, tables={"figures": table})

    def _measures(self, context: Context) -> tuple[dict[str, Measure], list[str]]:
        """What can be measured, and a note on each real recording that is absent."""
        runs, seed = self.runs, context.seed
        simulated: dict[str, Measure] = {
            "coverage": partial(error_bars.person, runs, seed, self.duration),
            "trouble": partial(trouble.troubles, runs, seed),
            "inertial": partial(additions.inertial, self.slow_runs, seed),
            "soft_tissue": partial(additions.soft_tissue, self.slow_runs, seed, self.duration),
            "endurance": partial(trouble.endurance, self.frames, seed),
        }
        measures = {name: simulated[name] for name in self.sections if name in simulated}
        files = {"hand": (_HAND, partial(real.hand, draws=runs))} if "hand" in self.sections else {}
        if "gaps" in self.sections:
            files |= {trial: (f"{trial}.c3d", partial(real.gaps)) for trial in _TRIALS}
        notes = []
        for case, (name, measure) in files.items():
            if path := context.find(name):
                measures[case] = partial(measure, path, seed=seed)
            else:
                notes.append(f"{name} was not found, so is not measured; give shared=DIR.")
        return measures, notes
