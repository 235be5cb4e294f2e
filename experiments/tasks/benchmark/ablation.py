"""What each addition to Todorov's filter is worth: the default with one taken away at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

from experiments.datasets.simulated import Body, Synthetic
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context
from experiments.tasks.benchmark.tuning import Settings, harmed_people, variant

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


@dataclass
class Ablation(Comparison):
    """On the benchmark's simulated people, with the model that the benchmark gives."""

    body: Body = "person"
    seeds: int = 4
    duration: float = 4.0
    rate: float = 30.0

    def __post_init__(self) -> None:
        self.at_least(seeds=1, duration=0.5, rate=1)

    def contests(self, context: Context) -> Iterator[Contest]:
        people = Synthetic(self.body, self.seeds, self.duration, self.rate, markers=4)
        entries = [variant("gauss_newton", "all", {})]
        entries += [variant("gauss_newton", f"no {x}", own) for x, own in ADDITIONS.items()]
        for name, levels in _CONDITIONS.items():
            yield Contest("simulation", name, harmed_people(people, levels, context, 0), entries)
