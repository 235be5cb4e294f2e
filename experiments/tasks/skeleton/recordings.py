"""Real recordings: people, pairs, props, a hand and animals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kinefit
from experiments import style
from experiments.datasets.cmu import ACKNOWLEDGEMENT, MARKER_TRIALS
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.aguiar.drawing import View, telling_frames
from experiments.tasks.skeleton import anatomy
from experiments.tasks.skeleton.blind import fit_blind, outline
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from synthetic import human

_GAIT = "subject01_walk1.trc"
_FILES = (
    "60_12.c3d",
    _GAIT,
    "arm-4-4-4_clean_30fps.c3d",
    "Vicon.c3d",
    "todorov_hand_data.mat",
    "Dog_Run.trc",
    "rodent_runway_13.c3d",
)
_UNSTATED: dict[str, dict[str, Any]] = {
    "todorov_hand_data.mat": {"units": "mm", "rate": 66.0},
    "freemocap_squat.csv": {"units": "mm", "rate": 30.0},
    "dannce_rat.mat": {"units": "mm", "rate": 50.0},
}
_LONG = 14.0  # seconds


@dataclass
class SkeletonRecordings(Task):
    """Learns and draws the skeleton of each recording at hand, or else of a simulated person.

    Attributes:
        trials: of CMU, with one person. Their anatomy is checked, and long ones are halved.
        files: others, by name, in the shared folder.
    """

    trials: Sequence[str] = MARKER_TRIALS
    files: Sequence[str] = _FILES
    uses = ("dataset",)

    def run(self, context: Context) -> Result:
        people = {name: kinefit.read(p) for name, p in context.cmu(self.trials, [".c3d"]).items()}
        real = people | dict(self._others(context))
        recordings = real or {"simulated person": human(4.0, 30.0, seed=context.seed).recording}
        rows, estimates = [], {}
        with one_bar("Learning skeletons", len(recordings)) as advance:
            for name, recording in recordings.items():
                estimate = estimates[name] = fit_blind(recording, context.rng())
                row = _summary(estimate, recording)
                if name in people:
                    row |= _person(name, estimate, recording, context)
                if name == _GAIT and (mot := context.find("subject01_walk1_ik.mot")):
                    row["worse_knee_deg"] = np.max([*anatomy.knee_errors(estimate, mot).values()])
                rows.append({"recording": name, **row})
                advance(1)
        table = pd.DataFrame(rows)
        numbers = table.set_index("recording").select_dtypes("number").stack().dropna()
        return Result(
            table,
            {f"{name}: {quantity}": value for (name, quantity), value in numbers.items()},
            {"skeletons": _draw(recordings, estimates)},
            data=f"real: {', '.join(real)}" if real else "simulated",
            notes=[ACKNOWLEDGEMENT] if people else [],
            tables={"recordings": table.drop(columns=["outline", "warnings"])},
        )

    def _others(self, context: Context) -> Iterator[tuple[str, Recording]]:
        for name in self.files:
            if path := context.find(name):
                yield name, kinefit.read(path, **_UNSTATED.get(name, {}))


def _summary(estimate: Estimate, recording: Recording) -> dict[str, Any]:
    return {
        "markers": len(recording.labels),
        "modelled": sum(len(segment.markers) for segment in estimate.segments),
        "bodies": sum(segment.parent is None for segment in estimate.segments),
        "segments": len(estimate.segments),
        "marker_rms_mm": 1000 * (estimate.marker_rms or np.nan),
        "outline": outline(estimate),
        "warnings": " ".join(estimate.warnings),
    }


def _person(
    name: str, estimate: Estimate, recording: Recording, context: Context
) -> dict[str, Any]:
    row: dict[str, Any] = {"faults": "; ".join(anatomy.anatomical_faults(estimate)) or "none"}
    if amc := context.find(f"{name}.amc"):
        distances = 1000 * np.array([*anatomy.joint_distances(estimate, amc).values()])
        row |= {"moving_joints": len(distances), "joint_distance_mm": distances.mean()}
        row["furthest_joint_mm"] = distances.max(initial=0.0)
    if np.ptp(recording.times) > _LONG:
        halves = np.array_split(np.arange(recording.frames), 2)
        agreed = anatomy.bone_agreement(
            *(fit_blind(recording.select(frames), context.rng()) for frames in halves)
        )
        row |= {"bones_compared": len(agreed), "bones_agreeing": sum(agreed)}
    return row


def _draw(recordings: dict[str, Recording], estimates: dict[str, Estimate]) -> Figure:
    columns = min(len(recordings), 4)
    figure, axes = style.panels(-(-len(recordings) // columns), columns, (3.0, 3.0))
    for ax, (name, recording) in zip(axes, recordings.items(), strict=False):
        estimate = _largest_body(estimates[name])
        own = recording.select(labels=[m for s in estimate.segments for m in s.markers])
        view = View(ax, own, telling_frames(own, 4)[-1])
        view.skeleton(estimate)
        view.markers(estimate)
        ax.set_title(
            style.plain(name)
            + "\nits largest body" * (estimate.segments != estimates[name].segments)
        )
    for ax in axes[len(recordings) :]:
        ax.set_axis_off()
    return figure


def _largest_body(estimate: Estimate) -> Estimate:
    """The automatic method lists it first."""
    roots = [i for i, segment in enumerate(estimate.segments) if segment.parent is None]
    return estimate.replace(segments=estimate.segments[: roots[1] if roots[1:] else None])
