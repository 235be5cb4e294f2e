"""Random trees, whose segments, joints and hinges are known exactly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.datasets.interface import Trial
from experiments.datasets.simulated import with_rough_model
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context
from synthetic import faults, simulate
from synthetic.trees import random_tree

_CONDITIONS = ("plain", "sparse", "gaps", "soft_tissue", "skin")


@dataclass
class SkeletonTrees(Comparison):
    """Learns trees with 3-6 markers a link; then with 1-2, with 20% gaps, and with soft tissue.

    Under "soft_tissue" each marker slides on its own; under "skin" whole clusters do.

    Attributes:
        trees: in each condition.
        most_links: a tree has from 4 links to this many.
        duration: in seconds, at 30 Hz.
        track: also calibrate and track, which scores the joints and doubles the time.
    """

    trees: int = 100
    conditions: Sequence[str] = _CONDITIONS
    most_links: int = 20
    duration: float = 10.0
    track: bool = True

    def __post_init__(self) -> None:
        self.at_least(trees=1, most_links=4, duration=1)
        self.among(conditions=_CONDITIONS)

    def contests(self, context: Context) -> Iterator[Contest]:
        track, entry = ("simulation", "automatic") if self.track else ("skeleton", "structure")
        for condition in self.conditions:
            trials = [self._tree(condition, n, context.rng(n)) for n in range(self.trees)]
            yield Contest(track, f"trees, {condition}", trials, [entry])

    def _tree(self, condition: str, number: int, rng: np.random.Generator) -> Trial:
        links, seed = int(rng.integers(4, self.most_links + 1)), int(rng.integers(2**31))
        model = random_tree(links, (1, 2) if condition == "sparse" else (3, 6), seed=seed)
        simulation = simulate(model, self.duration, 30.0, seed=seed)
        if condition == "gaps":
            simulation = faults.gaps(simulation, 0.2, seed=seed)
        elif condition in ("skin", "soft_tissue"):
            simulation = getattr(faults, condition)(simulation, seed=seed)
        return with_rough_model(Trial(f"tree {number}", *simulation, split="simulated"), rng)
