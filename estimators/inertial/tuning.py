"""The constants of attitude from a gyroscope and an accelerometer."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Sensor errors are those of data sheets for consumer MEMS parts; the rest are judgements.

    `sway` and `lasting` were chosen on a simulated walk in a circle.
    """

    knot: float = 0.2  # seconds between the smoother's states
    rate_noise: float = 5e-4  # rad/s per root hertz, with the bias's own slow wander
    rate_share: float = 0.005  # root seconds: noise that grows with the rate, as from clock jitter
    rate_bias: float = 0.02  # rad/s
    bias_drift: float = 1e-4  # rad/s after one second
    gain: float = 0.02  # of the gyroscope's scale, and its axes' alignment in radians
    force_bias: float = 0.1  # m/s^2
    sway: float = 3.0  # seconds: what varies faster in the velocity is movement, and sets its prior
    lasting: float = 8.0  # seconds for which a velocity counts as one sample of that prior
    slowest: float = 0.01  # m/s: the velocity of a sensor that seems still
    housing: float = 0.009  # radians between the accelerometer's axes and its case
    unseen_rate: float = 2.0  # rad/s, at which a sensor may turn in a gap longer than a knot


TUNING = Tuning()
