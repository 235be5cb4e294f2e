"""Random trees, whose segments, joints and hinges are known exactly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments import style
from experiments.metrics.errors import joint_errors
from experiments.metrics.intervals import joint_coverage
from experiments.metrics.matching import finite_mean, match_joints, topology
from experiments.metrics.size import height
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.skeleton.blind import fit_trials_blind, is_doubted
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from synthetic import Simulation, faults, simulate
from synthetic.tissue import skin, soft_tissue
from synthetic.trees import random_tree

_CONDITIONS = ("plain", "sparse", "gaps", "soft_tissue", "skin")
_SHOWN = {"joint_percent": "joint error (% of extent)", "marker_accuracy": "markers placed right"}


@dataclass
class SkeletonTrees(Task):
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
        if not self.conditions:
            raise InputError("experiment.conditions is empty; name one, such as [plain]")
        for name in set(self.conditions) - set(_CONDITIONS):
            raise unknown("condition", name, _CONDITIONS)

    def run(self, context: Context) -> Result:
        cases = [(condition, tree) for condition in self.conditions for tree in range(self.trees)]
        found = []
        with one_bar("Learning trees", len(cases)) as advance:
            for condition, tree in cases:
                rng = context.rng(tree)
                simulation = self._simulate(condition, rng)
                estimate = fit_trials_blind([simulation.recording], rng, track=self.track)[0]
                scores = _scores(estimate, simulation)
                found.append({"condition": condition, "tree": tree, **scores})
                advance(1)
        rows = pd.DataFrame(found)
        means = rows.drop(columns=["tree", "links"]).groupby("condition", sort=False).mean()
        metrics = {f"{c}: {name}": own[name] for c, own in means.iterrows() for name in means}
        shown = "joint_percent" if "joint_percent" in rows else "marker_accuracy"
        figure, axes = style.panels(1, len(means), (2.4, 2.4), sharey=True)
        for ax, (name, own) in zip(axes, rows.groupby("condition", sort=False), strict=True):
            for exact, look, label in ((True, "k.", "exact tree"), (False, "rx", "another tree")):
                some = own[own.exact == exact]
                ax.plot(some.links, some[shown], look, label=label)
            ax.set(title=str(name).replace("_", " "), xlabel="links")
            ax.locator_params(axis="x", integer=True, min_n_ticks=1)
            if shown == "joint_percent":
                style.logarithmic(ax)
        axes[0].set_ylabel(_SHOWN[shown])
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
        note = "off_axis_percent leaves out the error along a hinge's axis, which no data shows."
        tables = {"trees": means.reset_index()}
        return Result(rows, metrics, {"skeleton_trees": figure}, notes=[note], tables=tables)

    def _simulate(self, condition: str, rng: np.random.Generator) -> Simulation:
        links, seed = int(rng.integers(4, self.most_links + 1)), int(rng.integers(2**31))
        model = random_tree(links, (1, 2) if condition == "sparse" else (3, 6), seed=seed)
        simulation = simulate(model, self.duration, 30.0, seed=seed)
        if condition == "gaps":
            return faults.gaps(simulation, 0.2, seed=seed)
        if condition == "skin":
            return skin(simulation, seed=seed)
        return soft_tissue(simulation, seed=seed) if condition == "soft_tissue" else simulation


def _scores(estimate: Estimate, simulation: Simulation) -> dict[str, Any]:
    truth, extent = simulation.truth, height(simulation.recording)
    shape = topology(estimate.segments, truth.segments)
    scores = {
        "links": len(truth.segments),
        "exact": shape.exact,
        "marker_accuracy": shape.marker_accuracy,
    }
    if not estimate.joints:
        return scores
    whole, off_axis = (
        100 * finite_mean(list(joint_errors(estimate, truth, off_axis=only).values())) / extent
        for only in (False, True)
    )
    pairs = match_joints(estimate, truth).items()
    kinds = [(true in truth.angles) == (own in estimate.angles) for true, own in pairs]
    return scores | {
        "doubted": is_doubted(estimate),
        "joint_percent": whole,
        "off_axis_percent": off_axis,
        "right_kind": finite_mean(kinds),  # a hinge's one angle bears the joint's name
        "joint_coverage": joint_coverage(estimate, truth),
    }
