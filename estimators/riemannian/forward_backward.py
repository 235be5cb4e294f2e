"""The probability of each branch given the whole recording, and the choice between them."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from estimators.monocular.scene import unit
from estimators.riemannian.filter_bank import IMPOSSIBLE, log_sum
from kinefit.arrays import Array
from kinefit.compiled import kernel

# Neighbouring frames are not independent as the model has it, so the posterior is too sure of
# itself. These powers of the filters' likelihood and of the posterior go with the cues' weights.
_TRUST = 0.7
_TEMPER = 0.5
_BIAS = 0.5  # the uncertainty of a frame's log odds, per log of a ratio of distances


class Choice(NamedTuple):
    """The branch taken in each frame."""

    branch: Array  # (frames,)
    directions: Array  # (frames, links, 3)
    probability: Array  # (frames, branches)


def branch_of_label(links: int) -> Array:
    """(labels,) the sides of a hypothesis, without its velocities."""
    labels = np.arange(4**links)
    return np.sum([(labels >> 2 * i & 1) << i for i in range(links)], axis=0)


def weigh(likelihood: Array, evidence: Array) -> tuple[Array, float]:
    """Smooth a lattice, with `evidence`, (frames, labels), added to its log likelihood.

    Returns each label's probability, (frames, labels), and the log of the sum over all paths.
    """
    forward, backward = np.empty((2, *evidence.shape))
    _forward_backward(likelihood, np.array(evidence, order="C"), forward, backward)
    return softmax(forward + backward, axis=1), float(logsumexp(forward[-1]))


def choose(directions: Array, posterior: Array) -> Choice:
    """Give each link its more probable side, given the link above.

    Those odds change only where a link can cross, so the choice never jumps between distant
    solutions.
    """
    frames, _, links, _ = directions.shape
    branches = branch_of_label(links)
    kept, branch = posterior, np.zeros(frames, dtype=int)
    for link in range(links):
        side = branches >> link & 1
        away = kept @ side > 0.5 * kept.sum(axis=1)
        kept, branch = kept * (side == away[:, None]), branch + (away << link)
    probability = (posterior @ np.eye(2**links)[branches]) ** _TEMPER
    return Choice(
        branch,
        unit(np.einsum("kh,khli->kli", kept, directions)),
        probability / probability.sum(axis=1, keepdims=True),
    )


def discount(choice: Choice, nearer: Array) -> Array:
    """The branches' probabilities, allowing for an unknown bias towards near or far.

    `nearer`, (frames, branches), is the size of the log of a branch's distance over the chosen
    one's, or zero where they meet. Such a bias adds up over each stretch between meetings.
    """
    logs = np.log(np.maximum(choice.probability, 1e-300))
    odds = logs - np.take_along_axis(logs, choice.branch[:, None], axis=1)
    for branch, own in enumerate(nearer.T):
        stretch = np.cumsum(own == 0)
        bias = _BIAS * np.bincount(stretch, own)[stretch] * (own > 0)
        odds[:, branch] /= np.sqrt(1 + np.pi / 8 * bias**2)
    return softmax(odds, axis=1)


@kernel
def _forward_backward(likelihood: Array, evidence: Array, forward: Array, backward: Array) -> None:
    frames, labels = forward.shape
    for k in range(frames):
        for label in range(labels):
            total = IMPOSSIBLE
            for before in range(labels):
                if likelihood[k, label, before] > 0.5 * IMPOSSIBLE:
                    earlier = forward[k - 1, before] if k else 0.0
                    total = log_sum(total, earlier + _TRUST * likelihood[k, label, before])
            forward[k, label] = total + evidence[k, label]
    backward[-1, :] = 0.0
    for k in range(frames - 1, 0, -1):
        for before in range(labels):
            total = IMPOSSIBLE
            for label in range(labels):
                if likelihood[k, label, before] > 0.5 * IMPOSSIBLE:
                    later = backward[k, label] + evidence[k, label]
                    total = log_sum(total, later + _TRUST * likelihood[k, label, before])
            backward[k - 1, before] = total
