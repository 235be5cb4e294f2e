"""A simulated person: 15 segments and 45 markers, in proportions that vary with the seed.

In the anatomical position every frame has x forward, y to the left and z up. The tables give
the left side of someone 1.75 m tall, in metres.
"""

from typing import Any

import numpy as np

from kinefit.language import compile_model
from kinefit.model import Model
from synthetic.gait import exercise_walk
from synthetic.simulation import Simulation, simulate

# Segment: parent, joint, the joint's place in the parent, Cardan sequence, and angle names.
_TRUNK: dict[str, tuple[Any, ...]] = {
    "thorax": ("pelvis", "lumbar", (-0.02, 0, 0.14), "y x z", "flexion bending rotation"),
    "head": ("thorax", "neck", (0.01, 0, 0.42), "y x z", "flexion bending rotation"),
}
_LIMBS: dict[str, tuple[Any, ...]] = {
    "thigh": ("pelvis", "hip", (0, 0.085, 0), "-y -x -z", "flexion adduction rotation"),
    "shank": ("thigh", "knee", (0, 0, -0.42), "y -x -z", "flexion adduction rotation"),
    "foot": ("shank", "ankle", (0, 0, -0.42), "-y -x -z", "dorsiflexion inversion rotation"),
    "upper_arm": (
        "thorax",
        "shoulder",
        (0.01, 0.18, 0.33),
        "-y x -z",
        "flexion abduction rotation",
    ),
    "forearm": ("upper_arm", "elbow", (0, 0, -0.3), "-y x -z", "flexion abduction pronation"),
    "hand": ("forearm", "wrist", (0, 0, -0.26), "-y x -z", "flexion deviation rotation"),
}
_MARKERS: dict[str, dict[str, tuple[float, float, float]]] = {
    "pelvis": {"LFWT": (0.07, 0.125, 0.08), "LBWT": (-0.13, 0.06, 0.1)},
    "thorax": {
        "C7": (-0.06, 0, 0.41),
        "T10": (-0.11, 0, 0.17),
        "CLAV": (0.08, 0, 0.34),
        "STRN": (0.13, 0, 0.18),
        "RBAC": (-0.11, -0.09, 0.29),
        "LSHO": (0, 0.16, 0.39),
    },
    "head": {"LFHD": (0.1, 0.06, 0.15), "LBHD": (-0.07, 0.06, 0.14)},
    "thigh": {"LTHI": (0.01, 0.09, -0.2), "LTHF": (0.08, 0, -0.28), "LKNE": (0, 0.06, -0.41)},
    "shank": {"LSHN": (0.05, 0.03, -0.18), "LANK": (0, 0.05, -0.41)},
    "foot": {"LHEE": (-0.07, 0, -0.04), "LTOE": (0.16, -0.01, -0.04), "LMT5": (0.11, 0.05, -0.05)},
    "upper_arm": {"LUPA": (-0.04, 0.04, -0.15), "LELB": (0, 0.045, -0.29)},
    "forearm": {
        "LFRM": (-0.04, 0.01, -0.12),
        "LWRA": (-0.01, 0.04, -0.25),
        "LWRB": (-0.01, -0.04, -0.25),
    },
    "hand": {"LFIN": (-0.025, 0, -0.09), "LTHMB": (0.015, 0.05, -0.05)},
}
_MIRROR = np.array([1.0, -1.0, 1.0])


def human(
    duration: float = 20.0,
    rate: float = 120.0,
    *,
    seed: int = 0,
    noise: float = 0.001,
    hinges: bool = False,
) -> Simulation:
    """A person who walks in a circle while exercising every joint.

    Args:
        duration: in seconds.
        rate: frames a second.
        seed: of the body, its motion and the noise.
        noise: in metres per axis.
        hinges: make the knees and elbows hinges, not balls.

    Returns:
        The recording of 45 markers, with z up, and its truth.
    """
    model = human_model(seed, noise=noise or 0.001, hinges=hinges)
    motion = exercise_walk(model, seed)
    return simulate(model, duration, rate, seed=seed, motion=motion, noise=noise)


def human_model(seed: int = 0, *, noise: float = 0.001, hinges: bool = False) -> Model:
    """A person's true model: 48 coordinates, or 40 if the knees and elbows are `hinges`.

    Height varies by 5%, each segment by 4% more, and each marker's place by 8 mm.

    Args:
        seed: of the person's proportions and markers.
        noise: of each marker, in metres per axis.
        hinges: make the knees and elbows hinges, not balls.

    Returns:
        The model, with z up.
    """
    generator = np.random.default_rng([seed, 8])
    height = 1 + 0.05 * generator.standard_normal()
    scale = {name: height * (1 + 0.04 * generator.standard_normal()) for name in _MARKERS}
    root = {"name": "pelvis", "type": "free", "sequence": "z x y", "rest": [0, 0, 0.92, 0, 0, 0]}
    bodies: list[dict[str, Any]] = [{"name": "pelvis", "joint": root}]
    bodies += [_segment(name, "", row, scale, hinges) for name, row in _TRUNK.items()]
    for side in ("_l", "_r"):
        bodies += [_segment(name, side, row, scale, hinges) for name, row in _LIMBS.items()]
    for body in bodies:
        size = scale[body["name"].removesuffix("_l").removesuffix("_r")]
        body["markers"] = {
            label: {"value": size * at + generator.normal(0, 0.008, 3), "std": 0.01, "noise": noise}
            for label, at in _markers(body["name"]).items()
        }
    return compile_model({"name": "simulated person", "bodies": bodies})


def _segment(
    name: str, side: str, row: tuple[Any, ...], scale: dict[str, float], hinges: bool
) -> dict[str, Any]:
    parent, joint, at, sequence, angles = row
    axes, names = sequence.split(), [f"{joint}_{angle}{side}" for angle in angles.split()]
    if side == "_r":  # a mirror reverses the turns about x and z
        at = _MIRROR * at
        axes[1:] = [axis[1:] if axis.startswith("-") else f"-{axis}" for axis in axes[1:]]
    moves = {"type": "ball", "sequence": " ".join(axes), "coordinates": names}
    if hinges and joint in ("knee", "elbow"):
        moves = {"type": "hinge", "axis": axes[0], "coordinates": names[:1]}
    place = {"value": scale[parent] * np.array(at), "std": 0.02}
    return {
        "name": name + side,
        "parent": parent + side if parent in _LIMBS else parent,
        "joint": {"name": joint + side, "at": place, **moves},
    }


def _markers(body: str) -> dict[str, Any]:
    table = _MARKERS[body.removesuffix("_l").removesuffix("_r")]
    left = {label: np.array(at, dtype=float) for label, at in table.items()}
    right = {f"R{label[1:]}": _MIRROR * at for label, at in left.items() if label[0] == "L"}
    return left if body.endswith("_l") else right if body.endswith("_r") else left | right
