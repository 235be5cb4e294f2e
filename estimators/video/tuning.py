"""The tuned constants of the method for video."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Round values. Those of a person were chosen on CMU's motions through `synthetic.detector`,
    and on the first and third of Pose2Sim's views and the first two of Caliscope's."""

    # The detector.
    error: float = 0.019  # m an axis, at an adult's distance
    hip_error: float = 1.3  # times that
    memory: float = 0.2  # s for which an error lasts
    slow_share: float = 0.92  # of its variance; the rest is white
    view_bias: float = 1.5  # times the variance, for the part of a view's error that never changes
    misplaced: float = 0.012  # m an axis between a person's joint and its keypoint in all views
    tails: float = 4.0  # Student's degrees of freedom, also of postures and of motion
    limb_speed: float = 1.0  # m/s of a keypoint that is not taken for a flip's jump
    flip_cost: float = 4.0  # nats for a flip to start, and to end
    flip_rate: float = 15.0  # nats for each second that it lasts

    # A person.
    usual_height: float = 1.7  # m, if none is given
    height_error: tuple[float, float] = (0.04, 0.07)  # of the size, with a height and without
    length_std: float = 0.03  # of a long bone, at a given size
    length_worth: float = 6.0  # the most independent frames that a recording counts as
    turning: float = 60.0  # (rad/s)^2 that a limb's angular velocity gains in a second
    trunk_turning: float = 10.0
    moving: float = 2.0  # (m/s)^2 likewise, of the pelvis
    coasting: float = 0.3  # s for which an angular velocity lasts; it only damps gaps
    unseen_turn: float = 0.45  # rad: the spread of a link that has long been out of sight

    # Depth from one camera.
    volume_weight: float = 2.0  # nats per log of a joint's distance, and of a link's tilt
    tangent: float = 0.35  # the cosine with its ray under which a link's two depths are one
    keyframe_rate: float = 4.0  # Hz
    working_rate: float = 15.0  # Hz of all passes but the last
    starts: int = 24  # directions from which each keyframe's body is tried
    posture_rate: float = 2.0  # independent postures a second
    distinct: float = 0.1  # m between two places of a joint that count as two

    # Several cameras. Gaps are between rays, over the subject's size; the real views have 0.5-3%.
    cameras_apart: float = 0.1  # the gap at which cameras are refused; half of it is suspect
    cameras_alike: float = 0.008  # the gap that always counts as agreement
    odd_camera: float = 3.5  # times the others' gap, at which one is left out
    out_of_step: float = 0.8  # of the gaps' scatter, which a shift in time must get under

    # Any other rig, whose noise and motion are measured.
    link_std: float = 0.2  # of a length, about its triangulated one
    link_persistence: float = 20.0  # frames for which a velocity lasts


TUNING = Tuning()
