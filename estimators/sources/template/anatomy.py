"""What the match knows of a person beyond the template: the skin, the usual markers, the postures.

These are rounded estimates for an adult of 1.75 m, not fitted to any recording. Names have no side.
"""

from typing import NamedTuple


class Skin(NamedTuple):
    """The surface at `radius` from a box in the left segment's frame. Millimetres."""

    low: tuple[float, float, float]
    high: tuple[float, float, float]
    radius: tuple[float, float]  # at the box's bottom and top, out to a marker's centre
    std: float  # of that distance
    markers: float  # how many markers that are on no landmark it usually bears
    limb: str  # a limb is marked or bare as a whole


SKIN = {
    "pelvis": Skin((-40, -65, 40), (-25, 65, 90), (95, 95), 20, 1.2, "pelvis"),
    "thorax": Skin((-10, -60, 40), (10, 60, 300), (115, 100), 25, 2.0, "thorax"),
    "head": Skin((10, 0, 70), (30, 0, 140), (90, 90), 20, 1.0, "head"),
    "thigh": Skin((0, 0, -390), (10, 0, -70), (65, 100), 18, 2.5, "leg"),
    "shank": Skin((-10, 0, -380), (0, 0, -50), (45, 70), 15, 2.5, "leg"),
    "foot": Skin((-30, -15, -55), (150, 15, -45), (42, 42), 15, 1.5, "leg"),
    "clavicle": Skin((-70, 50, -20), (-20, 140, -10), (55, 55), 20, 0.3, "thorax"),
    "upper_arm": Skin((0, 0, -265), (0, 0, -40), (48, 62), 15, 1.2, "arm"),
    "forearm": Skin((0, 0, -240), (0, 0, -30), (35, 52), 15, 1.0, "arm"),
    "hand": Skin((0, -25, -150), (0, 25, -40), (25, 25), 15, 0.5, "arm"),
}
ENDS = ("head", "foot", "hand")  # where a markerless system, too, has points on the skin

# The chance that a set of markers has each landmark. Only a label leads to the others.
MARKED = {
    **{"ASI": 0.8, "PSI": 0.55, "SACR": 0.35, "GTR": 0.2, "KNE": 0.7, "KNM": 0.2, "TUB": 0.1},
    **{"ANK": 0.7, "ANM": 0.2, "HEE": 0.85, "TOE": 0.75, "MT5": 0.5, "MT1": 0.3},
    **{"C7": 0.6, "T10": 0.4, "CLAV": 0.5, "STRN": 0.4, "FHD": 0.6, "BHD": 0.5, "HEAD": 0.2},
    **{"SHO": 0.9, "ELB": 0.8, "ELM": 0.15, "WRA": 0.55, "WRB": 0.55, "WRI": 0.3, "FIN": 0.4},
}
# The same for a markerless system's keypoints.
DETECTED = {
    **dict.fromkeys(("HJC", "KJC", "AJC", "SJC", "EJC", "WJC"), 0.97),
    **{"MIDHIP": 0.4, "NECK": 0.5, "NOSE": 0.7, "HEAD": 0.2},
    **{"HEE": 0.6, "TOE": 0.4, "MT1": 0.3, "MT5": 0.4},
}
# The segment beyond each joint centre. A skeleton's export names the centre after it.
BEYOND = {
    **{"HJC": "thigh", "KJC": "shank", "AJC": "foot"},
    **{"SJC": "upper_arm", "EJC": "forearm", "WJC": "hand"},
}

# Each angle's mean, standard deviation, and least and greatest value, in degrees.
RANGES = {
    "lumbar_flexion": (0, 15, -40, 80),
    "lumbar_bending": (0, 10, -45, 45),
    "lumbar_rotation": (0, 15, -60, 60),
    "neck_flexion": (0, 20, -60, 60),
    "neck_bending": (0, 12, -45, 45),
    "neck_rotation": (0, 20, -80, 80),
    "hip_flexion": (15, 30, -40, 140),
    "hip_adduction": (0, 12, -70, 35),
    "hip_rotation": (0, 15, -60, 50),
    "knee_flexion": (15, 40, -10, 160),
    "ankle_dorsiflexion": (0, 18, -65, 45),
    "ankle_inversion": (0, 12, -35, 45),
    "ankle_rotation": (0, 12, -40, 40),
    "clavicle_protraction": (0, 10, -35, 35),
    "clavicle_elevation": (0, 10, -20, 50),
    "shoulder_flexion": (10, 45, -80, 190),
    "shoulder_abduction": (20, 35, -40, 170),
    "shoulder_rotation": (10, 35, -100, 110),
    "elbow_flexion": (35, 40, -10, 160),
    "elbow_pronation": (90, 40, -20, 200),
    "wrist_flexion": (0, 25, -85, 85),
    "wrist_deviation": (0, 15, -50, 35),
}
# Where a search starts, as the angles that differ from the mean. An angle may have a side.
_STANDING = {"hip_flexion": 5, "knee_flexion": 10, "shoulder_abduction": 12}
POSTURES = (
    _STANDING,
    {"hip_flexion": 45, "knee_flexion": 65, "shoulder_flexion": 30, "elbow_flexion": 75},
)
ARM_POSTURES = (  # for a trunk with arms: a T, and overhead
    _STANDING | {"shoulder_abduction": 75, "elbow_flexion": 15},
    _STANDING | {"shoulder_flexion": 150, "elbow_flexion": 25},
)
LEG_POSTURES = (  # for legs alone: a stride
    {"hip_flexion_l": 35, "hip_flexion_r": -10, "knee_flexion": 30},
    {"hip_flexion_r": 35, "hip_flexion_l": -10, "knee_flexion": 30},
)

# What varies from person to person beside the overall size: segments, and their axes that stretch.
PROPORTIONS = (
    ("thigh", "z"),
    ("shank", "z"),
    ("foot", "x"),
    ("pelvis", "y"),
    ("pelvis", "x"),
    ("thorax", "z"),
    ("clavicle", "y"),
    ("upper_arm", "z"),
    ("forearm", "z"),
)
