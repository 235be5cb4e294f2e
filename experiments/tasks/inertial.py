"""Inertial sensors against an optical reference, a complementary filter and OpenSense."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

import kinefit
import synthetic
from estimators import GaussNewtonEKF
from estimators.inertial import free_sensors, wear
from estimators.sources.worn.gait import parts_in_gait
from estimators.sources.worn.heading import tipping
from experiments.metrics import coverage
from experiments.metrics.tilt import complementary_tilt, reference_up, tilt_errors
from experiments.peers import is_installed, opensense
from experiments.peers.opensim_files import OpenSim
from experiments.task import Context, Result, Task
from kinefit.anatomy import part_named
from kinefit.arrays import Array
from kinefit.kinematics.animate import pose_rotations
from kinefit.parts import Sensor
from kinefit.recording import Recording
from synthetic.gait import exercise_walk

Row = tuple[str, str, float]  # the case, the quantity and its value
_STICKS = ("TStick_Test02_Trial1.csv", "TStick_Test08_Trial1.csv")
_EXAMPLE = (
    "Rajagopal2015_opensense.osim",
    "placement_orientations.sto",
    "walking_orientations.sto",
)
_FLEXIONS = {
    "hip_flexion": "hip_flexion",
    "knee_angle": "knee_flexion",
    "ankle_angle": "ankle_dorsiflexion",
}
_WORN = ("pelvis", "thorax", "thigh_l", "shank_l", "foot_l", "thigh_r", "shank_r", "foot_r")


@dataclass
class InertialSensors(Task):
    """Of the real files it uses those that are in `shared`.

    Attributes:
        seconds: of the simulated walk in a circle.
        time_constants: of the complementary filter, which gets its best on each recording.
        stride: OpenSense, which is slow, is given one frame in so many.
        walks: marker recordings whose segments stand in for nameless sensors.
    """

    seconds: float = 30.0
    time_constants: Sequence[float] = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
    stride: int = 10
    walks: Sequence[str] = (
        *("subject01_walk1.trc", "subject02_running.trc", "rajagopal_walk.trc"),
        *("02_01.c3d", "02_02.c3d", "02_03.c3d", "07_01.c3d", "07_12.c3d", "Vicon_PlugInGait.c3d"),
    )

    def __post_init__(self) -> None:
        self.at_least(seconds=1, time_constants=0.001, stride=1)

    def run(self, context: Context) -> Result:
        rows = [*self._simulated(context.seed)]
        simulated = len(rows)
        for path in filter(None, map(context.find, _STICKS)):
            recording = kinefit.read(path)
            optical = Rotation.from_quat(
                np.array(recording.orientations["Vicon"]), scalar_first=True
            )
            ups = {"IMU": reference_up(optical, recording.accelerometers["IMU"])}
            rows += self._tilts(path.stem, recording, ups)
        files = [*filter(None, map(context.find, _EXAMPLE))]
        if len(files) == len(_EXAMPLE) and is_installed("opensim"):
            rows += self._against_opensense(*files)
        rows += [_nameless(path) for path in filter(None, map(context.find, self.walks))]
        table = pd.DataFrame(rows, columns=["case", "quantity", "value"])
        metrics = {f"{case}: {quantity}": value for case, quantity, value in rows}
        data = "simulated" if len(rows) == simulated else "real (RepoIMU, OpenSim, CMU); simulated"
        return Result(table, metrics, data=data)

    def _simulated(self, seed: int) -> Iterator[Row]:
        """Sensors with the biases and the gains of consumer parts."""
        person, sites = synthetic.human_model(seed), ("pelvis", "foot_l", "hand_r")
        frames = {body.name: body.frame for body in person.bodies}
        kinds = {
            "gyroscope": (0.005, (0.01, -0.005, 0.004)),
            "accelerometer": (0.03, (0.05, -0.03, 0.04)),
        }
        person = person.replace(
            sensors=[
                Sensor(site, kind, frames[site], noise=noise, value=bias)
                for site in sites
                for kind, (noise, bias) in kinds.items()
            ]
        )
        walk = exercise_walk(person, seed)
        recording, truth = synthetic.simulate(person, self.seconds, 100, seed=seed, motion=walk)
        rates = {site: rate * [1.01, 0.99, 1.02] for site, rate in recording.gyroscopes.items()}
        ups = {site: pose_rotations(truth.poses[site]).inv().apply([0, 0, 1]) for site in sites}
        yield from self._tilts("simulated", recording.replace(gyroscopes=rates), ups)

    def _tilts(self, name: str, recording: Recording, ups: dict[str, Array]) -> Iterator[Row]:
        estimate = GaussNewtonEKF(free_sensors(recording)).estimate(recording)
        for sensor, up in ups.items():
            case, std = f"{name}, {sensor}", estimate.diagnostics["tilt_std"][sensor][:, None]
            errors = tilt_errors(pose_rotations(estimate.poses[sensor]), up)
            readings = (
                recording.times,
                recording.gyroscopes[sensor],
                recording.accelerometers[sensor],
            )
            theirs = (complementary_tilt(*readings, seconds) for seconds in self.time_constants)
            best = min(_rms(np.arccos(np.sum(own * up, axis=1).clip(-1, 1))) for own in theirs)
            yield case, "tilt_deg", np.degrees(_rms(np.linalg.norm(errors, axis=1)))
            yield case, "complementary_deg", np.degrees(best)
            yield case, "coverage", coverage(errors, std)
            yield case, "error_over_std", _rms(errors / std)

    def _against_opensense(self, osim: Path, static: Path, moving: Path) -> Iterator[Row]:
        walk, standing, fits = kinefit.read(moving), kinefit.read(static), {}
        for name, source in (("its .osim", osim), ("human", "human")):
            wearer = wear(kinefit.load_model(source), [walk], static=standing)
            fits[name] = GaussNewtonEKF(wearer.model, calibrate=False).estimate(
                wearer.recordings[0]
            )
        with OpenSim() as opensim, tempfile.TemporaryDirectory() as scratch:
            lines, fewer = moving.read_text().splitlines(), Path(scratch, "walk.sto")
            start = lines.index("endheader") + 2
            fewer.write_text("\n".join([*lines[:start], *lines[start :: self.stride], ""]))
            given, freed = (
                opensim(opensense.joint_angles, osim, static, fewer, Path(scratch), unlocked)
                for unlocked in ("", "lumbar")
            )
        pairs = [(name, given) for name in fits] + [("human, OpenSense's lumbar free", freed)]
        for case, theirs in pairs:
            ours = fits[case.partition(",")[0]].angles
            for key, side in ((key, side) for key in _FLEXIONS for side in ("_l", "_r")):
                own = ours.get(key + side, ours.get(_FLEXIONS[key] + side))
                errors = np.asarray(own)[:: self.stride] - theirs[key + side]
                yield f"OpenSense, {case}", f"{key}{side}_deg", np.degrees(_rms(errors))


def _nameless(path: Path) -> Row:
    """The share of a fitted person's segments that the gait alone tells rightly."""
    estimate = GaussNewtonEKF(kinefit.load_model("human"), calibrate=False).estimate(
        kinefit.read(path)
    )
    assert estimate.model is not None
    level = Rotation.align_vectors([0, 0, -1], estimate.model.gravity)[0]
    poses = {name: level * pose_rotations(p) for name, p in estimate.poses.items() if name in _WORN}
    parts = parts_in_gait({name: tipping(Rotation.identity(), own) for name, own in poses.items()})
    return (
        path.stem,
        "segments_right",
        float(np.mean([parts.get(n) == part_named(n) for n in poses])),
    )


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
