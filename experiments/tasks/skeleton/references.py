"""Blind skeletons over known bones, and beside a gait lab, with and without a static trial."""

from collections.abc import Iterator
from dataclasses import dataclass

from experiments.datasets import real, simulated
from experiments.datasets.bone import bone_trials
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context


@dataclass
class SkeletonReferences(Comparison):
    """Counts segments against bones, and scores centres and knee flexion."""

    def contests(self, context: Context) -> Iterator[Contest]:
        bones, sessions = [*bone_trials(context.shared)], [*real.gait_sessions(context.shared)]
        name, trials = ("bone", bones) if bones else ("stand-in", [*simulated.hips(context.seed)])
        yield from (Contest(track, name, trials, ["automatic"]) for track in ("bone", "skeleton"))
        yield Contest("gait_lab", "opensim", sessions, ["automatic", "automatic+static"])
