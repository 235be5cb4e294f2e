"""The probability of each branch given the whole recording, and the choice between them."""

from typing import NamedTuple

import numpy as np

from estimators.monocular.scene import unit
from estimators.riemannian.hypotheses import IMPOSSIBLE, Lattice, log_sum
from kinefit.arrays import Array
from kinefit.compiled import kernel

# Cues in neighbouring frames are not independent, so the posterior is too sure of itself. This
# power of it is calibrated on the subjects that the cues were fitted to.
TEMPER = 0.4


class Choice(NamedTuple):
    """The branch taken in each frame."""

    branch: Array  # (frames,)
    directions: Array  # (frames, links, 3)
    probability: Array  # (frames, branches)


def branch_of_label(links: int) -> Array:
    """(labels,) the sides of a hypothesis, without its velocities."""
    labels = np.arange(4**links)
    return np.sum([(labels >> 2 * i & 1) << i for i in range(links)], axis=0)


def choose(lattice: Lattice, evidence: Array) -> Choice:
    """Smooth the lattice, with `evidence`, (frames, labels), added to its log likelihood.

    Each link takes its more probable side, given the link above. Those odds change only where
    a link can cross, so the choice never jumps between distant solutions.
    """
    frames, labels, links, _ = lattice.directions.shape
    forward, backward = np.empty((2, frames, labels))
    _forward_backward(lattice.likelihood, np.array(evidence, order="C"), forward, backward)
    posterior = forward + backward
    posterior = np.exp(posterior - posterior.max(axis=1, keepdims=True))
    branches = branch_of_label(links)
    kept, branch = posterior, np.zeros(frames, dtype=int)
    for link in range(links):
        side = branches >> link & 1
        away = kept @ side > 0.5 * kept.sum(axis=1)
        kept, branch = kept * (side == away[:, None]), branch + (away << link)
    probability = (posterior @ np.eye(2**links)[branches]) ** TEMPER
    return Choice(
        branch,
        unit(np.einsum("kh,khli->kli", kept, lattice.directions)),
        probability / probability.sum(axis=1, keepdims=True),
    )


@kernel
def _forward_backward(likelihood: Array, evidence: Array, forward: Array, backward: Array) -> None:
    frames, labels = forward.shape
    for k in range(frames):
        for label in range(labels):
            total = IMPOSSIBLE
            for before in range(labels):
                if likelihood[k, label, before] > 0.5 * IMPOSSIBLE:
                    earlier = forward[k - 1, before] if k else 0.0
                    total = log_sum(total, earlier + likelihood[k, label, before])
            forward[k, label] = total + evidence[k, label]
    backward[-1, :] = 0.0
    for k in range(frames - 1, 0, -1):
        for before in range(labels):
            total = IMPOSSIBLE
            for label in range(labels):
                if likelihood[k, label, before] > 0.5 * IMPOSSIBLE:
                    later = backward[k, label] + evidence[k, label]
                    total = log_sum(total, later + likelihood[k, label, before])
            backward[k - 1, before] = total
