"""The constants of fusion."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Judgements; none was fitted to a recording."""

    mount: float = 0.1  # radians by which the markers' fit may misjudge a sensor's mount
    worst_miss: float = 0.35  # radians RMS, beyond which a sensor does not follow a segment
    upright: float = 0.01  # radians of miss that it is worth to tilt a sensor's world by a radian
    drift_time: float = 4.0  # seconds: several strides, over which the skin's error averages out
    keypoint_offset: float = 0.05  # metres by which a keypoint may lie off a joint or a marker


TUNING = Tuning()
