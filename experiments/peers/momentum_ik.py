"""momentum's Gauss-Newton solver: one step a frame from the last pose, in centimetres and float32.

It needs Python 3.12, so this is a program of its own, which imports nothing of ours:
`python momentum_ik.py IN.npz OUT.npz`. `momentum.py` writes its input and reads its output.
"""

import sys
import time
from importlib.metadata import version
from typing import Any

import numpy as np
from pymomentum import geometry, solver2
from scipy.signal import butter, sosfiltfilt


def _character(given: Any) -> Any:
    parts = zip(given["parent"], given["turn"], given["offset"], strict=True)
    joints = [geometry.Joint(f"j{j}", *part) for j, part in enumerate(parts)]
    skeleton, driven = geometry.Skeleton(joints), given["driven"]
    transform = np.eye(7 * len(joints), dtype=np.float32)[:, driven]
    names = [f"q{i}" for i in driven]
    return geometry.Character(
        "body", skeleton, geometry.ParameterTransform(names, skeleton, transform)
    )


def _low_pass(positions: Any, seen: Any, cutoff: float, rate: float) -> Any:
    """Zero-phase Butterworth, of second order each way. Gaps are bridged for it, then ignored."""
    positions, frames = positions.copy(), np.arange(len(positions))
    for m in np.flatnonzero(~seen.all(axis=0) & seen.any(axis=0)):
        for axis in positions[:, m].T:
            axis[:] = np.interp(frames, frames[seen[:, m]], axis[seen[:, m]])
    smooth = sosfiltfilt(butter(2, cutoff, fs=rate, output="sos"), positions, axis=0)
    return np.ascontiguousarray(smooth, dtype=np.float32)


def track(given: Any) -> tuple[Any, float]:
    """The parameters of each frame, and the processor's time for all."""
    character, options = _character(given), solver2.GaussNewtonSolverOptions()
    options.min_iterations = options.max_iterations = 1
    options.use_block_jtj, options.do_line_search = True, False
    errors = solver2.PositionErrorFunction(character)
    function = solver2.SkeletonSolverFunction(character, [errors])
    solver = solver2.GaussNewtonSolver(function, options)
    carrier, place, pose, found = given["carrier"], given["place"], given["start"], []
    seen = np.isfinite(given["positions"][:, :, 0])
    positions, weights = np.nan_to_num(given["positions"]), seen.astype(np.float32)
    began = time.process_time()
    if given["cutoff"]:
        positions = _low_pass(positions, seen, float(given["cutoff"]), float(given["rate"]))
    for targets, weight in zip(positions, weights, strict=True):
        errors.clear_constraints()
        errors.add_constraints(carrier, target=targets, offset=place, weight=weight)
        pose = solver.solve(pose)
        found.append(pose)
    return np.array(found), time.process_time() - began


if __name__ == "__main__":
    inputs = dict(np.load(sys.argv[1]))
    track(inputs | {"positions": inputs["positions"][:20]})  # to warm up
    poses, seconds = track(inputs)
    np.savez(sys.argv[2], poses=poses, seconds=seconds, version=version("pymomentum-core"))
