"""The leaderboard's two tracks for cameras, with a simulated detector too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from experiments.datasets import real, video
from experiments.datasets.interface import Trial
from experiments.leaderboard.running import Comparison, Contest
from experiments.task import Context
from experiments.tasks.leonardos import people
from experiments.tasks.video.postures import keypoint_motion, standing_height
from synthetic.detector import Detector, aim_camera

_PARTS = ("real", "fly", "simulated", "speed")


@dataclass
class LiftVideo(Comparison):
    """The error of `lift` on real detections, and on a simulated detector.

    Attributes:
        parts: of "real" (Pose2Sim's and Caliscope's examples), "fly", "simulated" and "speed".
        trials: CMU's, for the simulated detector; with none at hand, a person is simulated.
        seconds: of each simulated clip, at 30 Hz.
        timed: seconds of the video of "speed", from one camera and four. See `seconds` in runs.csv.
    """

    parts: Sequence[str] = _PARTS
    trials: Sequence[str] = ()
    seconds: float = 3.0
    timed: float = 60.0
    uses = ("dataset", "estimator")

    def __post_init__(self) -> None:
        self.at_least(seconds=0.2, timed=0.2)
        self.among(parts=_PARTS)

    def contests(self, context: Context) -> Iterator[Contest]:
        shared, alone = context.shared, replace(context, dataset=None)
        for count, track in enumerate(["one_camera", "several_cameras"], start=1):
            parts = {
                "real": ("video", (t for s in video.people(shared) for t in video.views(s, count))),
                "fly": (
                    "video, fly",
                    (t for s in video.flies(shared) for t in video.views(s, 2) if count > 1),
                ),
                "simulated": (
                    "people, simulated detector",
                    simulated_views(context, self.trials, self.seconds, count),
                ),
                "speed": ("long video", simulated_views(alone, (), self.timed, count**2)),
            }
            yield from (Contest(track, parts[x][0], [*parts[x][1]]) for x in self.parts)


def simulated_views(
    context: Context, trials: Sequence[str], seconds: float, count: int
) -> Iterator[Trial]:
    """A clip of each of CMU's motions, or of a simulated person, from so many cameras."""
    files, frames = context.cmu(trials, (".amc", ".bvh")), round(120 * seconds)
    motions = {trial: people.read_motion(path) for trial, path in files.items()}
    for name, whole in (motions or {"person": people.simulate_motion(frames, 0)}).items():
        rng = context.rng(*name.encode())
        start = rng.integers(max(1, len(whole.times) - frames))
        motion = keypoint_motion(whole.select(slice(start, start + frames, 4)))
        points, azimuth = np.stack([*motion.joints.values()], axis=1), rng.uniform(0, 2 * np.pi)
        cameras = [
            aim_camera(
                f"cam{i}", points.mean(axis=(0, 1)), 4.0, azimuth + 1.2 * i, rng.uniform(0, 0.5)
            )
            for i in range(count)
        ]
        seen = Detector().detect(motion.times, motion.joints, cameras, rng)
        trial = video.filmed(name, seen, cameras, standing_height(motion), points)
        yield replace(trial, subject=name.partition("_")[0], split=real.TUNING, simulated=True)
