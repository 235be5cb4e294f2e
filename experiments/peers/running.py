"""Times a peer in a process of its own, where its native libraries meet no others."""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from experiments.peers import momentum
from experiments.peers.links import Link, links_of
from kinefit.arrays import Array
from kinefit.model import Model
from kinefit.recording import Recording

# Those that run in this Python, by the name that imports them: our module, and their package.
_MODULES = {
    "biorbd": ("biorbd_ekf", "biorbd"),
    "mink": ("mink_ik", "mink"),
    "mujoco": ("mujoco_loop", "mujoco"),
    "opensim": ("opensim_ik", "opensim"),
    "pinocchio": ("pinocchio_loop", "pin"),
}
_CUTOFFS = {"momentum": 0.0, "momentum_10hz": 10.0, "momentum_6hz": 6.0}  # of its low-pass
PEERS = (*_CUTOFFS, *_MODULES)


class Tracked(NamedTuple):
    """What a peer found, and its processor time for one frame."""

    motion: Array
    seconds_per_frame: float
    version: str


def is_installed(peer: str) -> bool:
    """Whether the peer's package is there."""
    return momentum.is_installed() if peer in _CUTOFFS else find_spec(peer) is not None


def run_peer(peer: str, model: Model, recording: Recording, start: Array) -> Tracked:
    """Track from the state `start`. Setting up is not timed."""
    if peer in _CUTOFFS:
        return Tracked(*momentum.track(model, recording, start, _CUTOFFS[peer]))
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,  # for the logs that peers leave
        ProcessPoolExecutor(1, spawn) as pool,
    ):
        return pool.submit(_run, peer, links_of(model), recording, start, folder).result()


def _run(peer: str, links: list[Link], recording: Recording, start: Array, folder: str) -> Tracked:
    os.chdir(folder)
    module = import_module(f"experiments.peers.{_MODULES[peer][0]}")
    with threadpool_limits(1):
        frames = module.track(links, recording, start)
        first = next(frames)
        began = time.process_time()
        rest = list(frames)
        seconds = time.process_time() - began
    motion = module.to_motion(links, np.array([first, *rest]))
    return Tracked(motion, seconds / len(rest), version(_MODULES[peer][1]))
