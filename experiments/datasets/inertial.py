"""Inertial sensors with a reference: lone ones for their tilt, and worn ones for joint angles."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import estimators
import kinefit
import synthetic
from estimators.inertial import free_sensors
from experiments.datasets.gait_lab import leg_angles
from experiments.datasets.interface import Trial
from experiments.datasets.local import find_file
from experiments.datasets.real import ANGLES, TUNING
from experiments.metrics.tilt import complementary_tilt, reference_up
from experiments.peers import is_installed, opensense
from kinefit.arrays import Array
from kinefit.estimate import Estimate
from kinefit.kinematics.animate import pose_rotations
from kinefit.kinematics.batched import as_rotations
from kinefit.parts import Sensor
from kinefit.recording import Recording
from synthetic.gait import exercise_walk

TIME_CONSTANTS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
_MODEL = "Rajagopal2015_opensense.osim"
_BODIES = {"UpLeg": "femur", "LowLeg": "tibia", "Foot": "calcn"}
_WORN = ("pelvis", "thorax", "thigh_l", "shank_l", "foot_l", "thigh_r", "shank_r", "foot_r")


def sticks(shared: Path | None, constants: Sequence[float] = TIME_CONSTANTS) -> Iterator[Trial]:
    """RepoIMU's, against its optical reference."""
    for path in filter(None, (find_file(shared, f"TStick_Test0{n}_Trial1.csv") for n in (2, 8))):
        whole = kinefit.read(path)
        up = reference_up(as_rotations(whole.orientations["Vicon"]), whole.accelerometers["IMU"])
        yield _lone(path.stem, whole.replace(orientations={}), {"IMU": up}, constants, False)


def simulated(seed: int, seconds: float, constants: Sequence[float] = TIME_CONSTANTS) -> Trial:
    """Three sensors on a walk in a circle, with the biases and the gains of consumer parts."""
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
    recording, truth = synthetic.simulate(person, seconds, 100, seed=seed, motion=walk)
    rates = {site: rate * [1.01, 0.99, 1.02] for site, rate in recording.gyroscopes.items()}
    ups = {site: pose_rotations(truth.poses[site]).inv().apply([0, 0, 1]) for site in sites}
    return _lone("walk", recording.replace(gyroscopes=rates), ups, constants, True)


def _lone(
    name: str, own: Recording, ups: Mapping[str, Array], constants: Sequence[float], made: bool
) -> Trial:
    truth = Estimate("reference", own.times, diagnostics={"up": ups})
    inputs = {"model": free_sensors(own), "lags": partial(_best, own, ups, constants)}
    return Trial(name, own, truth, split=TUNING, simulated=made, inputs=inputs)


def _best(own: Recording, ups: Mapping[str, Array], constants: Sequence[float]) -> dict[str, float]:
    """Sensor -> the complementary filter's time constant that the truth shows to be best."""

    def error(name: str, seconds: float) -> float:
        tilt = complementary_tilt(
            own.times, own.gyroscopes[name], own.accelerometers[name], seconds
        )
        return np.sum((tilt - ups[name]) ** 2)

    return {name: min(constants, key=partial(error, name)) for name in ups}


def beside_vicon(shared: Path | None, stride: int = 10) -> Iterator[Trial]:
    """A walk's hips and knees, against Vicon's. Its first frame stands for a static trial."""
    if path := find_file(shared, "vicon.csv"):
        walk, optical = (kinefit.read(own, quaternions="wxyz") for own in (path.parent, path))
        names, angles = {"Pelvis": "pelvis_imu"}, dict[str, Array]()
        for side, big in ("lL", "rR"):
            names |= {f"{big}_{own}": f"{body}_{side}_imu" for own, body in _BODIES.items()}
            axes = [
                as_rotations(optical.orientations[x]) for x in ("qRPV", f"q{big}TH", f"q{big}SK")
            ]
            angles |= leg_angles([own.as_matrix() for own in axes], side)
        inputs: dict[str, object] = {"static": walk.select(slice(1))}
        if model := find_file(shared, _MODEL):
            inputs["opensim"] = opensense.Setup(model, names, stride, "-z")
        yield Trial("beside_vicon", walk, _angles(walk, angles), split=TUNING, inputs=inputs)


def opensense_example(shared: Path | None, stride: int) -> Iterator[Trial]:
    """It has no reference, so OpenSense's own angles take that place."""
    files = [find_file(shared, f"{x}_orientations.sto") for x in ("walking", "placement")]
    if all(files) and (model := find_file(shared, _MODEL)) and is_installed("opensim"):
        walk, static = map(kinefit.read, filter(None, files))
        setup = opensense.Setup(model, {name: name for name in walk.orientations}, stride, "z")
        truth = _angles(walk, opensense.estimate(walk, static, setup).angles)
        yield Trial("walking", walk, truth, split=TUNING, inputs={"static": static})


def as_nameless_sensors(trial: Trial) -> Trial:
    """The segments of a fit to markers as sensors with no names, against that fit's angles."""
    fit = estimators.fit(trial.recording, model="human", no_calibrate=True)
    assert fit.model is not None
    level = Rotation.align_vectors([0, 0, -1], fit.model.gravity)[0]
    turns = [level * pose_rotations(pose) for name, pose in fit.poses.items() if name in _WORN]
    sensors = {f"S{i}": own.as_quat(scalar_first=True) for i, own in enumerate(turns[::-1])}
    worn = Recording(fit.times, orientations=sensors)
    upright = Recording(np.zeros(1), orientations=dict.fromkeys(sensors, np.eye(1, 4)))
    truth = _angles(worn, fit.angles)
    return replace(trial, recording=worn, truth=truth, inputs={"static": upright})


def _angles(recording: Recording, angles: Mapping[str, Array]) -> Estimate:
    scored = {name: values for name, values in angles.items() if name[:-2] in ANGLES}
    return Estimate("reference", recording.times, angles=scored)
