"""The constants of orientation sensors on a body."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Judgements. `trunk_rate`, `stepping` and `outward` lie well within the gaps that walks and
    runs from CMU and OpenSim's examples leave.
    """

    noise: float = 0.05  # radians that a worn sensor strays from its bone; the fit learns its own
    still: float = 0.1  # radians that a sensor may turn while the subject stands
    opening: float = 0.5  # seconds of a trial that stand in for a static one
    posture: float = 0.087  # radians by which relaxed standing misses a model's zeros
    crosstalk: float = 0.15  # of a joint's largest angle, which an error of heading spreads
    proportion: float = 0.06  # of a length, by which the subject differs from the model
    ankle_height: float = 0.08  # metres
    sure_swing: float = 0.12  # radians RMS, for a segment to overrule the others; half gives a vote
    same_heading: float = 0.6  # radians; feet turn out, and steel bends the magnetic field
    trunk_rate: float = 0.22  # of the liveliest sensor's rate of tipping: less is on the trunk
    stepping: float = 0.2  # the least correlation of one thigh's swing with the other's, negated
    outward: float = 0.05  # between the legs, per radian of knee: nine walks and runs show 0.12 up


TUNING = Tuning()
