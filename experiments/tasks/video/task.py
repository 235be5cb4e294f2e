"""A detector's keypoints lifted from one camera and from two, each judged by the other cameras."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estimators.video import VideoSmoother
from experiments import style
from experiments.datasets import video
from experiments.datasets.cmu import ACKNOWLEDGEMENT
from experiments.task import Context, Result, Task, one_bar
from experiments.tasks.leonardos import people
from experiments.tasks.video import scores
from experiments.tasks.video.postures import keypoint_motion, standing_height
from kinefit.errors import unknown
from kinefit.rig import VideoRig
from synthetic.detector import Detector, aim_camera

_PARTS = ("real", "fly", "simulated", "speed")
_BASELINES = (
    "The baseline of one camera is a flat pose at each limb's true depth, and that of two is plain "
    "triangulation. A real reference is triangulated from the other cameras, and errs too."
)
Row = dict[str, Any]


@dataclass
class LiftVideo(Task):
    """The error of `lift` on real detections, and on a simulated detector.

    Attributes:
        parts: of "real" (Pose2Sim's and Caliscope's examples), "fly", "simulated" and "speed".
        trials: CMU's, for the simulated detector; with none at hand, a person is simulated.
        seconds: of each simulated clip, at 30 Hz.
        timed: seconds of video on which the speed is measured.
    """

    parts: Sequence[str] = _PARTS
    trials: Sequence[str] = ()
    seconds: float = 3.0
    timed: float = 60.0
    uses = ("dataset",)

    def __post_init__(self) -> None:
        self.at_least(seconds=0.2, timed=0.2)
        for name in set(self.parts or [""]) - set(_PARTS):
            raise unknown("part", name, _PARTS)

    def run(self, context: Context) -> Result:
        measures = {"real": _real, "fly": _fly, "simulated": self._simulated}
        records: list[Row] = []
        with one_bar("lift_video", len(self.parts)) as advance:
            for part in self.parts:
                records += measures[part](context) if part in measures else []
                advance(1)
            metrics = self._speed(context) if "speed" in self.parts else {}
        rows = pd.DataFrame(records or list(self._simulated(context)))
        groups = rows.drop(columns="views").groupby(["data", "cameras"], sort=False)
        table = groups.apply(_pooled, include_groups=False).reset_index()
        for _, row in table.iterrows():
            keys = row[["error_mm", "ratio", "coverage"]].dropna()
            metrics |= {f"{row.data}_{row.cameras}_{key}": value for key, value in keys.items()}
        real = [name for name in rows.data.unique() if name != "simulated"]
        return Result(
            rows,
            metrics,
            {"lift_video": _draw(rows)},
            data=f"real: {', '.join(real)}" if real else "simulated",
            notes=[_BASELINES, *([ACKNOWLEDGEMENT] if "cmu" in real else [])],
            tables={"pooled": table.round(2)},
        )

    def _simulated(self, context: Context) -> Iterator[Row]:
        files, frames = context.cmu(self.trials, (".amc", ".bvh")), round(120 * self.seconds)
        motions = {trial: people.read_motion(path) for trial, path in files.items()}
        for name, whole in (motions or {"person": people.simulate_motion(frames, 0)}).items():
            rng = context.rng(*name.encode())
            start = rng.integers(max(1, len(whole.times) - frames))
            motion = keypoint_motion(whole.select(slice(start, start + frames, 4)))
            truth, azimuth = (
                np.stack(list(motion.joints.values()), axis=1),
                rng.uniform(0, 2 * np.pi),
            )
            cameras = [
                aim_camera(own, truth.mean(axis=(0, 1)), 4.0, azimuth + turn, rng.uniform(0, 0.5))
                for own, turn in (("a", 0.0), ("b", 1.2))
            ]
            recording = Detector().detect(motion.times, motion.joints, cameras, rng)
            place = {"data": "cmu" if files else "simulated", "views": name}
            alone = scores.one_camera(recording, cameras[0], standing_height(motion), truth)
            yield {**place, "cameras": 1, **alone}
            yield {
                **place,
                "cameras": 2,
                **scores.several_cameras(recording, VideoRig(cameras), truth),
            }

    def _speed(self, context: Context) -> dict[str, float]:
        """Processor seconds, once the kernels are loaded."""
        motion = people.simulate_motion(round(120 * self.timed), context.seed)
        motion, seconds = keypoint_motion(motion.select(slice(None, None, 4))), {}
        centre = np.mean(list(motion.joints.values()), axis=(0, 1))
        cameras = [aim_camera(f"cam{i}", centre, 6.0, 1.5 * i, 0.2) for i in range(4)]
        recording = Detector().detect(motion.times, motion.joints, cameras, context.rng())
        for count in (1, 4):
            lifter = VideoSmoother(VideoRig(cameras[:count], height=standing_height(motion)))
            lifter.estimate(recording.select(slice(5)))
            start = time.process_time()
            lifter.estimate(recording)
            seconds[f"seconds_{count}"] = time.process_time() - start
        return seconds


def _real(context: Context) -> Iterator[Row]:
    for name, recording, cameras, height in video.people(context.shared):
        for used in [*combinations(cameras, 1), *combinations(cameras, 2)]:
            others = [camera for camera in cameras if camera not in used]
            truth = scores.detections(recording, others).triangulated()
            if len(used) == 1:
                found = scores.one_camera(recording, used[0], height, truth)
            else:
                found = scores.several_cameras(recording, VideoRig(used), truth)
            views = "+".join(camera.name for camera in used)
            yield {"data": name, "views": views, "cameras": len(used), **found}


def _fly(context: Context) -> Iterator[Row]:
    for name, recording, cameras, _ in video.flies(context.shared):
        for other in cameras:
            used = [camera for camera in cameras if camera != other]
            found = scores.against_one(recording, VideoRig(used, video.FLY_LINKS), other)
            yield {"data": name, "views": "+".join(c.name for c in used), "cameras": 2, **found}


def _pooled(rows: pd.DataFrame) -> pd.Series:
    """Every sample counts equally."""
    means = rows.mul(rows.samples, axis=0).sum(min_count=1) / rows.samples.sum()
    means["ratio"], means["worst_ratio"] = means.error_mm / means.baseline_mm, rows.ratio.max()
    return means.drop("samples")


def _draw(rows: pd.DataFrame) -> Figure:
    figure, axes = style.panels(columns=2)
    titles = {1: "one camera, over a flat pose", 2: "two cameras, over triangulation"}
    for ax, (count, title) in zip(axes, titles.items(), strict=True):
        own = rows[rows.cameras == count]
        ax.plot(own.data, own.ratio, "o", alpha=0.7)
        ax.axhline(1.0, color="grey", linewidth=0.8)
        ax.set(title=title, ylabel="ratio of mean errors", ylim=(0, None))
        ax.margins(x=0.2)
    return figure
