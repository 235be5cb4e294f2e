"""The tuned constants of the method for video."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """x"""

    error: float = 0.022
    hip_error: float = 1.3
    face_error: float = 0.8
    memory: float = 0.3
    slow_share: float = 0.92
    tails: float = 4.0
    posture_tails: float = 6.0
    posture_weight: float = 0.6
    turning: float = 30.0
    trunk_turning: float = 5.0
    moving: float = 1.0
    wandering: float = 1.0
    motion_tails: float = 4.0
    keyframe_rate: float = 4.0
    working_rate: float = 15.0
    starts: int = 24
    candidates: int = 6
    pose_change: float = 0.08
    length_std: float = 0.04
    branch_weight: float = 2.0
    travelling: float = 5.0
    trunk_wandering: float = 0.2
    volume_weight: float = 1.5
    tangent: float = 0.35
    limb_speed: float = 1.0
    flip_cost: float = 4.0
    flip_rate: float = 15.0
    cameras_apart: float = 0.1
    cameras_alike: float = 0.005
    odd_camera: float = 3.0
    out_of_step: float = 0.8
    link_std: float = 0.2
    link_agility: float = 1.0
    link_persistence: float = 20.0
    least_noise: float = 0.3
    unseen_turn: float = 0.45
    length_worth: float = 6.0
    usual_height: float = 1.7
    height_error: tuple[float, float] = (0.04, 0.07)
    outlier: float = 5.0
    many_outliers: float = 0.2
    distinct: float = 0.1
    keyframe_power: float = 0.5


TUNING = Tuning()
