"""The constants of inertial tracking."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Sensor errors are those of data sheets for consumer MEMS parts; the rest are judgements.

    `sway` and `lasting` were chosen on a simulated walk in a circle. `trunk_rate`, `stepping` and
    `outward` lie well within the gaps that walks and runs from CMU and OpenSim's examples leave.
    """

    # Attitude from a gyroscope and an accelerometer.
    gravity: float = 9.81  # m/s^2
    knot: float = 0.2  # seconds between the smoother's states
    rate_noise: float = 5e-4  # rad/s per root hertz, with the bias's own slow wander
    rate_share: float = 0.005  # root seconds: noise that grows with the rate, as from clock jitter
    rate_bias: float = 0.02  # rad/s
    bias_drift: float = 1e-4  # rad/s after one second
    gain: float = 0.02  # of the gyroscope's scale, and its axes' alignment in radians
    force_noise: float = 0.01  # m/s^2 per root hertz
    force_share: float = 0.01  # root seconds, likewise
    force_bias: float = 0.1  # m/s^2
    sway: float = 3.0  # seconds: what varies faster in the velocity is movement, and sets its prior
    lasting: float = 8.0  # seconds for which a velocity counts as one sample of that prior
    slowest: float = 0.01  # m/s: the velocity of a sensor that seems still
    housing: float = 0.009  # radians between the accelerometer's axes and its case
    longest_gap: float = 0.1  # seconds over which missing readings are bridged at no cost
    unseen_rate: float = 2.0  # rad/s, at which a sensor may turn in a longer gap

    # Orientation sensors on a body.
    noise: float = 0.05  # radians that a worn sensor strays from its bone; the fit learns its own
    still: float = 0.1  # radians that a sensor may turn while the subject stands
    opening: float = 0.5  # seconds of a trial that stand in for a static one
    posture: float = 0.087  # radians by which relaxed standing misses a model's zeros
    crosstalk: float = 0.15  # of a joint's largest angle, which an error of heading spreads
    proportion: float = 0.06  # of a length, by which the subject differs from the model
    ankle_height: float = 0.08  # metres
    least_swing: float = 0.05  # radians RMS, for a segment to show the heading
    sure_swing: float = 0.12  # radians RMS, for it to overrule the others on its own
    same_heading: float = 0.6  # radians; feet turn out, and steel bends the magnetic field
    trunk_rate: float = 0.22  # of the liveliest sensor's rate of tipping: less is on the trunk
    stepping: float = 0.2  # the least correlation of one thigh's swing with the other's, negated
    outward: float = 0.05  # between the legs, per radian of knee: nine walks and runs show 0.12 up


TUNING = Tuning()
