"""Hands a model and a trial to momentum, which may live in another Python."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.gauss_newton.fast.bundles import build_bodies, supports
from estimators.gauss_newton.fast.samples import channels
from estimators.gauss_newton.filtering.observations import Observations
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.model import Model
from kinefit.parallel import limited_environment
from kinefit.parts import Joint, unit_axis
from kinefit.recording import Recording

PYTHON = "KINEFIT_MOMENTUM_PYTHON"  # the variable that names an interpreter which has it
_DRIVEN = {"T": [0, 1, 2], "R": [5, 4, 3], "H": [3]}  # of a joint's tx, ty, tz, rx, ry, rz, scale
_CM = 100.0


def _python() -> str:
    return os.environ.get(PYTHON) or sys.executable


def is_installed() -> bool:
    """Whether that interpreter, or else this one, has momentum."""
    command = [_python(), "-c", "import pymomentum.solver2, scipy"]
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError as error:
        raise InputError(f"{PYTHON} must name a Python interpreter: {error}") from error


def track(
    model: Model, recording: Recording, start: Array, cutoff: float
) -> tuple[Array, float, str]:
    """The motion, the processor's seconds for a frame, and momentum's version.

    Args:
        start: (coordinates,) the first state.
        cutoff: of a low-pass filter on the markers, in Hz; 0 for none.
    """
    joints = [joint for joint in model.joints if joint.role == "varying"]
    if not supports(model) or any(j.kind == "S" or (j.kind == "T" and j.parent) for j in joints):
        raise InputError("momentum is given markers on free roots, balls and hinges only")
    bodies = build_bodies(model, channels(Observations(model, recording)))
    axes = Rotation.from_matrix([*map(_axes, joints), np.eye(3)])
    above, used = axes[bodies.parent].inv(), np.flatnonzero(bodies.channel >= 0)
    turn = above * Rotation.from_quat(bodies.turn, scalar_first=True) * axes[:-1]
    own = [slice(*bodies.first[j : j + 2]) for j in range(len(joints))]
    first = start * np.repeat([_CM if j.kind == "T" else 1 for j in joints], np.diff(bodies.first))
    for j in (j for j, joint in enumerate(joints) if joint.is_ball):
        first[own[j]] = (axes[j].inv() * Rotation.from_rotvec(start[own[j]]) * axes[j]).as_euler(
            "ZYX"
        )
    numbers = {
        "turn": turn.as_quat(),
        "offset": _CM * above.apply(bodies.offset),
        "place": _CM * axes[bodies.carrier[used]].inv().apply(bodies.place[used]),
        "positions": _CM * recording.positions[:, bodies.channel[used]],
        "start": first,
    }
    found = _run(
        **{name: np.ascontiguousarray(x, dtype=np.float32) for name, x in numbers.items()},
        parent=np.where(bodies.parent < len(joints), bodies.parent, -1),
        carrier=bodies.carrier[used].astype(np.int32),
        driven=[7 * j + i for j, joint in enumerate(joints) for i in _DRIVEN[joint.kind]],
        cutoff=cutoff,
        rate=recording.rate,
    )
    motion = found["poses"].astype(float)
    for j, joint in enumerate(joints):
        if joint.is_ball:
            turns = axes[j] * Rotation.from_euler("ZYX", motion[:, own[j]]) * axes[j].inv()
            motion[:, own[j]] = turns.as_rotvec()
        elif joint.kind == "T":
            motion[:, own[j]] /= _CM
    return motion, float(found["seconds"]) / len(motion), str(found["version"])


def _axes(joint: Joint) -> Array:
    """Axes in which momentum's Rz Ry Rx is the joint's Cardan sequence, or its x the hinge."""
    if joint.is_ball:
        z, y, _ = (np.array(unit_axis(word, "sequence")) for word in joint.sequence.split())
        return np.column_stack([np.cross(y, z), y, z])
    if joint.kind == "H":
        return Rotation.align_vectors([joint.axis], [[1.0, 0.0, 0.0]])[0].as_matrix()
    return np.eye(3)


def _run(**given: object) -> dict[str, Array]:
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(paths[0], **given)  # type: ignore[arg-type]
        command = [
            _python(),
            "-P",
            str(Path(__file__).with_name("momentum_ik.py")),
            *map(str, paths),
        ]
        done = subprocess.run(command, env=limited_environment(1), capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"momentum failed:\n{done.stderr}")
        with np.load(paths[1]) as found:
            return dict(found)
