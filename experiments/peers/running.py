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

from experiments.peers.links import Link, links_of
from kinefit.arrays import Array
from kinefit.model import Model
from kinefit.recording import Recording

PEERS = {"biorbd": "biorbd_ekf", "mink": "mink_ik", "opensim": "opensim_ik"}  # package: module


class Tracked(NamedTuple):
    """What a peer found, and its processor time for one frame."""

    motion: Array
    seconds_per_frame: float
    version: str


def is_installed(peer: str) -> bool:
    """Whether the peer's package is there."""
    return find_spec(peer) is not None


def run_peer(peer: str, model: Model, recording: Recording, start: Array) -> Tracked:
    """Track from the state `start`. Setting up and the first frame are not timed."""
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,  # for the logs that peers leave
        ProcessPoolExecutor(1, spawn) as pool,
    ):
        return pool.submit(_run, peer, links_of(model), recording, start, folder).result()


def _run(peer: str, links: list[Link], recording: Recording, start: Array, folder: str) -> Tracked:
    os.chdir(folder)
    module = import_module(f"experiments.peers.{PEERS[peer]}")
    with threadpool_limits(1):
        frames = module.track(links, recording, start)
        first = next(frames)
        began = time.process_time()
        rest = list(frames)
        seconds = time.process_time() - began
    motion = module.to_motion(links, np.array([first, *rest]))
    return Tracked(motion, seconds / len(rest), version(peer))
