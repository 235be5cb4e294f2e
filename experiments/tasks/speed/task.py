"""Runs the chosen sections."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from experiments import style
from experiments.peers import PEERS
from experiments.task import Context, Result, Task
from experiments.tasks.speed import commands, kernels, scaling, trackers
from experiments.tasks.speed.timing import Section
from kinefit.errors import InputError, unknown
from kinefit.progress import progress

SECTIONS = (
    "tracking",
    "brisk",
    "trees",
    "real",
    "calibration",
    "streaming",
    "scaling",
    "horn",
    "monocular",
    "commands",
    "long",
)
_NOTES = (
    "One thread each, but all cores for whole commands.",
    "Times are the best of the repeats, and hold only on an idle machine.",
)


@dataclass
class Speed(Task):
    """Everything is measured in one run, so that ratios hold on a noisy machine."""

    sections: Sequence[str] = SECTIONS
    peers: Sequence[str] = tuple(PEERS)
    frames: int = 2400
    repeats: int = 3
    frame_counts: Sequence[int] = (600, 6000, 60000)
    marker_counts: Sequence[int] = (45, 90, 150, 300)
    joint_counts: Sequence[int] = (10, 20, 40, 100)
    minutes: float = 60.0
    blind: bool = True  # whether `scaling` times the automatic method too
    baseline: str | None = None  # a checkout whose `fit` is timed beside this one

    def __post_init__(self) -> None:
        self.at_least(frames=20, repeats=1, minutes=0.01)
        for name in set(self.sections or [""]) - set(SECTIONS):
            raise unknown("section", name, SECTIONS)
        for name in set(self.peers) - set(PEERS):
            raise unknown("peer", name, PEERS)
        self.at_least(frame_counts=20, marker_counts=15, joint_counts=1)
        if self.baseline and not Path(self.baseline, "estimators").is_dir():
            raise InputError(f"experiment.baseline must be a checkout of kinefit: {self.baseline}")

    def run(self, context: Context) -> Result:
        sections, tables = self._sections(context), {}
        metrics: dict[str, float] = {}
        with threadpool_limits(1), progress("Timing", len(self.sections), "section") as advance:
            for name in self.sections:
                section = sections[name]()
                tables[name] = pd.DataFrame(section.rows).drop(columns="peer", errors="ignore")
                metrics |= section.metrics
                advance(1)
        rows = pd.concat(tables, names=["section"]).reset_index("section")
        figures = {"speed": _draw_rates(rows)} if "frames_per_s" in rows else {}
        if "scaling" in tables:
            figures["speed_scaling"] = scaling.draw_scaling(tables["scaling"])
        files = {
            "commands": [commands.REAL_TRIAL, *commands.CLINICAL_TRIALS],
            "real": list(trackers.REAL_TRIALS),
        }
        real = [file for name in tables for file in files.get(name, []) if context.find(file)]
        data = f"real: {', '.join(real)}; else simulated" if real else "simulated"
        return Result(rows, metrics, figures, data=data, notes=_NOTES, tables=tables)

    def _sections(self, context: Context) -> dict[str, Callable[[], Section]]:
        frames, repeats, seed = self.frames, self.repeats, context.seed
        sizes = {
            "frames": sorted(set(self.frame_counts)),
            "markers": sorted(set(self.marker_counts)),
            "joints": sorted(set(self.joint_counts)),
        }
        trial = context.find(commands.REAL_TRIAL)
        walk, static = map(context.find, commands.CLINICAL_TRIALS)
        clinical = (walk, static) if walk and static else None
        paths = {name: context.find(name) for name in trackers.REAL_TRIALS}
        baseline = Path(self.baseline) if self.baseline else None
        return {
            "tracking": lambda: trackers.tracking(frames, self.peers, repeats, seed, False),
            "brisk": lambda: trackers.tracking(frames, self.peers, repeats, seed, True),
            "trees": lambda: trackers.trees(frames, self.peers, repeats, seed),
            "real": lambda: trackers.real(paths, self.peers, repeats),
            "calibration": lambda: trackers.calibration(frames, repeats, seed),
            "streaming": lambda: trackers.streaming(frames, seed),
            "scaling": lambda: scaling.scaling(sizes, frames, repeats, seed, self.blind),
            "horn": lambda: kernels.horn(frames, repeats, seed),
            "monocular": lambda: kernels.monocular(frames, repeats, seed),
            "commands": lambda: commands.commands(trial, clinical, repeats, seed, baseline),
            "long": lambda: commands.long_recording(self.minutes, seed),
        }


def _draw_rates(rows: pd.DataFrame) -> Figure:
    rates = rows.dropna(subset="frames_per_s")
    figure, (ax,) = style.panels(size=(6.5, 0.8 + 0.25 * len(rates)))
    places = range(len(rates))
    ax.hlines(places, 10, rates["frames_per_s"], color="0.8")
    ax.semilogx(rates["frames_per_s"], places, "ko")
    for place, rate in enumerate(rates["frames_per_s"]):
        ax.annotate(f"{rate:,.0f}", (rate, place), (6, 0), textcoords="offset points", va="center")
    ax.set_yticks(places, rates["section"] + ": " + rates["case"])
    ax.set(xlabel="frames a second, one thread", ylim=(len(rates) - 0.5, -0.5))
    ax.set_xlim(10, 8 * rates["frames_per_s"].max())
    return figure
