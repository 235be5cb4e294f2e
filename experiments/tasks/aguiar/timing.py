"""Table 1: the time to find the joints, against Kirk et al.'s optimisation."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from estimators import SkeletonLearning
from estimators.kirk import Kirk
from experiments import style
from experiments.task import Claim, Context, Result, Task
from experiments.tasks.aguiar.data import SIMULATED, dense_person
from kinefit.arrays import Array

# Frames -> the paper's seconds for Kirk et al. and for its own method, on a Pentium IV.
_PUBLISHED = {189: (1649, 103), 307: (2320, 175), 591: (4515, 307), 1134: (11247, 590)}
_MUCH_FASTER = 10.0


@dataclass
class Timing(Task):
    """Times both joint solvers on the same segments of a simulated person with 105 markers.

    Attributes:
        frames: the sequences' lengths.
        segments: how many of the 15 take part; every pair of them is solved.
    """

    frames: Sequence[int] = tuple(_PUBLISHED)
    segments: int = 15

    def __post_init__(self) -> None:
        self.at_least(frames=10, segments=2)

    def run(self, context: Context) -> Result:
        rows = []
        for number, frames in enumerate(self.frames):
            trial = dense_person(context, frames, number)
            assert trial.truth is not None
            groups = [s.markers for s in trial.truth.segments[: self.segments]]
            segments = [trial.recording.select(labels=group).positions for group in groups]
            kirk, aguiar = (_seconds(method, segments) for method in (Kirk(), SkeletonLearning()))
            slow, fast = _PUBLISHED.get(frames, (float("nan"), float("nan")))
            rows.append((frames, kirk, aguiar, kirk / aguiar, slow / fast))
        columns = ["frames", "kirk_seconds", "aguiar_seconds", "speedup", "published_speedup"]
        table = pd.DataFrame(rows, columns=columns)
        claim = Claim(
            "de Aguiar, Table 1",
            f"speed-up over Kirk et al. at {', '.join(map(str, self.frames))} frames",
            f"{_listed(table.published_speedup)} times (read as at least {_MUCH_FASTER:g})",
            f"{_listed(table.speedup)} times",
            table.speedup.min() >= _MUCH_FASTER,
            "our version of Kirk et al.",
            SIMULATED,
        )
        metrics = {"least_speedup": table.speedup.min(), "most_speedup": table.speedup.max()}
        note = (
            "Kirk et al.'s optimisation is our reimplementation. Both use L-BFGS-B and gradients."
        )
        figures = {"aguiar_table1": _draw(table)}
        return Result(table, metrics, figures, [claim], "simulated person", [note])


def _seconds(method: SkeletonLearning, segments: list[Array]) -> float:
    method.locate_joint(*segments[:2])  # loads the compiled kernels
    start = time.process_time()
    for first, second in combinations(segments, 2):
        method.locate_joint(first, second)
    return max(time.process_time() - start, 1e-6)


def _listed(values: pd.Series) -> str:
    return ", ".join(f"{value:.0f}" for value in values).replace("nan", "-")


def _draw(table: pd.DataFrame) -> Figure:
    figure, (times, ratios) = style.panels(1, 2)
    ours = style.method("skeleton_learning")
    times.semilogx(table.frames, table.aguiar_seconds, **ours, label="de Aguiar")
    times.semilogx(
        table.frames, table.kirk_seconds, **style.method("kirk"), label=style.title("kirk")
    )
    ratios.semilogx(table.frames, table.speedup, **ours, label="measured")
    ratios.semilogx(table.frames, table.published_speedup, "k*:", label="in the paper")
    times.set(ylabel="time to find all joints (CPU s)")
    style.logarithmic(times)
    ratios.set(ylabel="speed-up (times)", ylim=(0, None))
    for ax in (times, ratios):
        ax.set_xticks(table.frames, table.frames)
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.set_xlabel("frames")
        ax.legend()
    return figure
