"""Real recordings: people, pairs, props, a hand and animals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
from experiments.tasks.skeleton.blind import fit_blind, fit_trials_blind, is_doubted, outline
from experiments.tasks.skeleton.limbs import bone_faults, limb_faults
from kinefit.estimate import Estimate
from kinefit.recording import Recording
from synthetic import human

_GAIT = "subject01_walk1.trc"
_PEOPLE = (  # whose labels tell their limbs; a plus joins the trials of one session
    *(f"{trial}.c3d" for trial in ("02_01", "02_02", "02_03", "07_01", "07_12")),
    _GAIT,
    "subject02_running.trc+subject02_static.trc",
    "rajagopal_walk.trc",
    "+".join(
        f"{name}.c3d" for name in ["lhip", "rhip", "lknee", "rknee", "lankle", "rankle", "anat"]
    ),
    "functionalwalk.c3d",
    "motive_tennis.c3d",
    "wheelchair_racing.c3d",
    "Qualisys.c3d",
    "MotionAnalysis_Gait.c3d",
    "MotionAnalysis_MACsample.c3d",
    "Vicon_PlugInGait.c3d",
    "Eb015pi.c3d",
    "opencap_walk.trc",
    "pose2sim.trc",
    "freemocap_squat.csv",
    "steady_walk.trc",
    "keypoint_squat.trc",
)
_FILES = (
    *_PEOPLE,
    "60_12.c3d",
    "golf.c3d",
    "PhaseSpace.c3d",
    "unlabelled_kneel.c3d",
    "arm-4-4-4_clean_30fps.c3d",
    "Vicon.c3d",
    "todorov_hand_data.mat",
    "Dog_Run.trc",
    "rodent_runway_13.c3d",
    "dannce_rat.mat",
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
        trials: of CMU, with one person. Their anatomy is checked.
        files: others, by name, in the shared folder; by default all that are known.
        halves: whether to learn each half of a long trial too.
    """

    trials: Sequence[str] = MARKER_TRIALS
    files: Sequence[str] | None = None
    halves: bool = True
    uses = ("dataset",)

    def run(self, context: Context) -> Result:
        people = {name: kinefit.read(p) for name, p in context.cmu(self.trials, [".c3d"]).items()}
        real = {name: [own] for name, own in people.items()} | dict(self._others(context))
        sessions = real or {"simulated person": [human(4.0, 30.0, seed=context.seed).recording]}
        recordings = {name: trials[0] for name, trials in sessions.items()}
        rows, estimates = [], {}
        with one_bar("Learning skeletons", len(recordings)) as advance:
            for name, recording in recordings.items():
                estimate = estimates[name] = fit_trials_blind(sessions[name], context.rng())[0]
                row = _summary(estimate, recording)
                if name in people or name in _PEOPLE:
                    row["limbs"] = "; ".join(limb_faults(estimate.segments)) or "right"
                    row["bones"] = "; ".join(bone_faults(estimate.segments)) or "right"
                if name in people:
                    row |= _person(name, estimate, context)
                    row |= _halves(recording, context) if self.halves else {}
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

    def _others(self, context: Context) -> Iterator[tuple[str, list[Recording]]]:
        for name in _FILES if self.files is None else self.files:
            if paths := [path for file in name.split("+") if (path := context.find(file))]:
                yield name, [kinefit.read(path, **_UNSTATED.get(name, {})) for path in paths]


def _summary(estimate: Estimate, recording: Recording) -> dict[str, Any]:
    return {
        "markers": len(recording.labels),
        "modelled": sum(len(segment.markers) for segment in estimate.segments),
        "bodies": sum(segment.parent is None for segment in estimate.segments),
        "segments": len(estimate.segments),
        "marker_rms_mm": 1000 * (estimate.marker_rms or np.nan),
        "doubted": is_doubted(estimate),
        "outline": outline(estimate),
        "warnings": " ".join(estimate.warnings),
    }


def _person(name: str, estimate: Estimate, context: Context) -> dict[str, Any]:
    row: dict[str, Any] = {"faults": "; ".join(anatomy.anatomical_faults(estimate)) or "none"}
    if amc := context.find(f"{name}.amc"):
        distances = 1000 * np.array([*anatomy.joint_distances(estimate, amc).values()])
        row |= {"moving_joints": len(distances), "joint_distance_mm": distances.mean()}
        row["furthest_joint_mm"] = distances.max(initial=0.0)
    return row


def _halves(recording: Recording, context: Context) -> dict[str, int]:
    if np.ptp(recording.times) <= _LONG:
        return {}
    halves = np.array_split(np.arange(recording.frames), 2)
    agreed = anatomy.bone_agreement(
        *(fit_blind(recording.select(frames), context.rng()) for frames in halves)
    )
    return {"bones_compared": len(agreed), "bones_agreeing": sum(agreed)}


def _draw(recordings: dict[str, Recording], estimates: dict[str, Estimate]) -> Figure:
    columns = min(len(recordings), 4)
    figure, axes = style.panels(-(-len(recordings) // columns), columns, (3.0, 3.0))
    for ax, (name, recording) in zip(axes, recordings.items(), strict=False):
        estimate = _largest_body(estimates[name], recording)
        own = recording.select(labels=[m for s in estimate.segments for m in s.markers])
        view = View(ax, own, telling_frames(own, 1)[0])
        view.skeleton(estimate)
        view.markers(estimate)
        ax.set_title(
            style.plain(name.partition(".")[0][:18] + "+" * ("+" in name))
            + "\nits largest body" * (len(estimate.segments) < len(estimates[name].segments))
        )
    for ax in axes[len(recordings) :]:
        ax.set_axis_off()
    return figure


def _largest_body(estimate: Estimate, recording: Recording) -> Estimate:
    """The automatic method lists it first. It keeps the markers that the recording has."""
    roots = [i for i, segment in enumerate(estimate.segments) if segment.parent is None]
    segments = (
        replace(segment, markers=tuple(m for m in segment.markers if m in recording.labels))
        for segment in estimate.segments[: roots[1] if roots[1:] else None]
    )
    return estimate.replace(segments=tuple(segments))
