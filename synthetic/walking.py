"""A simulated straight walk whose feet roll over the floor without slipping."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from kinefit.arrays import Array
from kinefit.kinematics.cardan import Cardan
from kinefit.model import Model
from kinefit.recording import Mark
from synthetic.motions import Motion
from synthetic.person import human_model
from synthetic.simulation import Simulation, simulate

_STANCE = 0.62  # of a stride
_HEEL, _TOE = -0.04 - 0.07j, 0.17 - 0.07j  # from the ankle: metres forward, and metres up times i
# The foot's pitch, toes up, through the stride. It repeats, and so is given past both ends.
_PITCH = PchipInterpolator(
    [-0.32, -0.07, 0, 0.03, 0.12, 0.35, 0.54, _STANCE, 0.68, 0.93, 1, 1.03],
    np.radians([-68, 26, 15, 7, 0, 0, -17, -56, -68, 26, 15, 7]),
)


def walk(
    duration: float = 4.0,
    rate: float = 100.0,
    *,
    seed: int = 0,
    stride: float = 1.25,
    period: float = 1.1,
    lift: float = 0.0,
    start: float = 0.0,
) -> Simulation:
    """A person who walks along x, with the foot strikes and foot offs as the recording's events.

    Args:
        duration: in seconds.
        rate: frames a second.
        seed: of the body. The noise also changes with the settings below.
        stride: its length in metres, up to about 1.5.
        period: its duration in seconds.
        lift: how many metres higher than usual the feet swing.
        start: how far through the left foot's stride the recording starts, from 0 to 1.

    Returns:
        The recording of 45 markers, with z up and 1 mm of noise, and its truth.
    """
    model = human_model(seed, hinges=True)
    motion = _walking(model, stride, period, lift, start)
    noise = np.random.default_rng([seed, *np.array([stride, period, lift, start]).view(np.uint32)])
    recording, truth = simulate(
        model, duration, rate, seed=int(noise.integers(1 << 31)), motion=motion
    )
    marks = [
        Mark(time, label, side)
        for side, lag in (("Left", 0.0), ("Right", 0.5))
        for label, phase in (("Foot Strike", 0.0), ("Foot Off", _STANCE))
        for time in np.arange((phase + lag - start) % 1 * period, truth.times[-1], period).tolist()
    ]
    return Simulation(recording.replace(events=marks), truth)


def _walking(model: Model, stride: float, period: float, lift: float, start: float) -> Motion:
    """Points of the sagittal plane are complex numbers here, so that a turn is a product."""
    thigh, shank = (
        np.linalg.norm(model.joint(f"{joint}_l_at").value) for joint in ("knee", "ankle")
    )
    ahead = 0.22 * stride  # of the hip, the heel as it strikes
    landing = _standing(np.zeros(1))[0]
    height = landing.imag + np.sqrt((0.995 * (thigh + shank)) ** 2 - (ahead + landing.real) ** 2)

    def motion(times: Array) -> Array:
        strides = start + times / period
        hip = stride * strides + 1j * (height + 0.018 * (1 - np.cos(4 * np.pi * strides)))
        angles = {"pelvis_tx": hip.real, "pelvis_tz": hip.imag}
        for side, lag in (("l", 0.0), ("r", 0.5)):
            done, phase = np.divmod(strides - lag, 1)
            leg = ahead + stride * (done + lag) + _ankle(phase, stride, lift) - hip
            cosine = (np.abs(leg) ** 2 - thigh**2 - shank**2) / (2 * thigh * shank)
            knee = np.arccos(cosine.clip(-1, 1))
            flexion = np.angle(1j * leg) + np.angle(thigh + shank * np.exp(1j * knee))
            angles[f"hip_flexion_{side}"], angles[f"knee_flexion_{side}"] = flexion, knee
            angles[f"ankle_dorsiflexion_{side}"] = _PITCH(phase) - flexion + knee
            angles[f"shoulder_flexion_{side}"] = -0.3 * np.cos(2 * np.pi * phase)
            angles[f"elbow_flexion_{side}"] = 0.5 - 0.2 * np.cos(2 * np.pi * phase)
        columns = [angles.get(name, 0 * times) for name in model.coordinates]
        return Cardan(model).states(np.column_stack(columns))

    return motion


def _standing(phase: Array) -> Array:
    """The ankle from where the heel struck, as the foot turns about its heel and then its toe."""
    pitch = _PITCH(phase)
    pivot = np.where(pitch > 0, _HEEL, _TOE)
    return np.asarray(pivot - _HEEL - pivot * np.exp(1j * pitch))


def _ankle(phase: Array, stride: float, lift: float) -> Array:
    """The same through a whole stride: a swing joins two stances with no jump in velocity."""
    ends, step = np.array([_STANCE, 0.0]), 1e-4
    places, speeds = (
        _standing(ends) + np.array([0, stride]),
        (_standing(ends + step) - _standing(ends)) / step,
    )
    swing = CubicHermiteSpline([_STANCE, 1], places, speeds)(phase)
    arc = 1j * lift * np.sin(np.pi * (phase - _STANCE) / (1 - _STANCE)) ** 2
    return np.where(phase < _STANCE, _standing(phase), swing + arc)
