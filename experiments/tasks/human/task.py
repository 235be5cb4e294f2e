"""The human model on the gait-lab track, and on the skeleton track with many marker sets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from scipy.spatial.transform import Rotation

from experiments.datasets import real, simulated
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context

SECTIONS = ("gait_lab", "set_aside", "tuned_on")
_WORDS = {"nameless": "+nameless", "labels": "", "static": "+static", "static_ball": "+static+ball"}


@dataclass
class Human(Comparison):
    """Centres and angles on three sessions, and where the markers of many recordings are put.

    Attributes:
        sections: "gait_lab"; and, turned at random, the recordings that were "set_aside" when the
            match was first built, or "tuned_on". With the last come some that must be refused.
        conditions: those of the gait lab's section.
    """

    sections: Sequence[str] = SECTIONS
    conditions: Sequence[str] = tuple(_WORDS)

    def __post_init__(self) -> None:
        self.among(sections=SECTIONS, conditions=_WORDS)

    def contests(self, context: Context) -> Iterator[Contest]:
        if "gait_lab" in self.sections:
            entries = [f"gauss_newton{_WORDS[condition]}" for condition in self.conditions]
            trials = [*real.gait_sessions(context.shared)]
            name = "opensim" if trials else "stand-in"
            yield Contest("gait_lab", name, trials or [simulated.person(context.seed)], entries)
        turn = Rotation.random(rng=context.rng()).as_matrix()
        sets = [*self.sections, *["no_person"] * ("tuned_on" in self.sections)]
        for name in (name for name in sets if name != "gait_lab"):
            trials = [
                replace(t, recording=t.recording.replace(positions=t.recording.positions @ turn))
                for t in real.recordings(context.shared, name)
            ]
            entries = ["gauss_newton", "gauss_newton+nameless"]
            yield Contest("skeleton", f"people, {name}", trials, entries)
