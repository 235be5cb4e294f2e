"""The leaderboard's tracks with a real reference, and every method for markers on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from experiments.datasets import real, simulated
from experiments.datasets.bone import bone_trials
from experiments.datasets.interface import Trial
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context
from experiments.tasks.references.evidence import evidence
from experiments.tasks.references.prior import fit_prior

_ENTRIES = {
    "pinned": "automatic+segments automatic+segments+skin_prior automatic+segments+rigid "
    "todorov todorov_two_pass score+segments sara+segments horn+segments",
    "blind": "automatic skeleton_learning kirk",
    "repeats": "",
}


@dataclass
class References(Comparison):
    """Centres, knee flexion and their intervals against bone and a gait lab's model.

    Attributes:
        sections: with the segments "pinned"; "blind"; and limb lengths over "repeats".
    """

    sections: Sequence[str] = tuple(_ENTRIES)

    def __post_init__(self) -> None:
        self.among(sections=_ENTRIES)

    def contests(self, context: Context) -> Iterator[Contest]:
        shared = context.shared
        bones, sessions = [*bone_trials(shared)], [*real.gait_sessions(shared)]
        if entries := " ".join(_ENTRIES[section] for section in self.sections).split():
            yield Contest("bone", "bone", with_lab_left_out(bones, shared), entries)
            yield Contest("gait_lab", "opensim", with_lab_left_out(sessions, shared), entries)
            if not bones + sessions:
                yield Contest("bone", "stand-in", [*simulated.hips(context.seed)], entries)
        if "repeats" in self.sections:
            trials = [*real.recordings(shared, *(f"{name}.c3d" for name in real.REPEATED))]
            yield Contest("repeats", "cmu", [*real.in_pairs(trials)])


def with_lab_left_out(trials: Sequence[Trial], shared: Path | None) -> list[Trial]:
    """Each with a skin prior as an input, which is fitted to all the other labs' references."""
    found = cache(lambda: [*map(evidence, [*bone_trials(shared), *real.gait_sessions(shared)])])
    without = cache(lambda lab: fit_prior([own for own in found() if own.lab != lab]))
    return [
        replace(own, inputs={**own.inputs, "skin_prior": partial(without, evidence(own).lab)})
        for own in trials
    ]
