"""What an OpenSim file does not say."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """How sure an imported model is, and how one is exported: judgements, not fits to data."""

    scale: float = 0.06  # of a segment, once the whole is sized: limbs vary by about 5%
    marker: float = 0.015  # metres an axis: landmarks are palpated to 10 to 25 mm
    noise: float = 0.01  # metres an axis, as a scaled model misses by; the fit learns its own
    root_place: float = 3.0  # metres, a laboratory's size
    broad: float = 0.15  # the width over the length of a body's joints, for it to scale by axis
    symmetry: float = 0.85  # the correlation of a body's scale with its twin's on the other side
    same_marker: float = 0.04  # metres within which a model's marker stands for one of its name
    still: float = 0.05  # metres that markers range over in a static trial
    # Export.
    jump: float = 0.17  # radians in one frame: a Cardan angle's step that may be a jump
    amplified: float = 3.0  # times the joint's own turn in that frame, for it to be one
    overshoot: float = 0.01  # radians or metres past a clamp that are clipped


TUNING = Tuning()
