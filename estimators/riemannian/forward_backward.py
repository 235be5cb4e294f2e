"""The probability of each branch given the whole recording, and the choice between them."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from estimators.monocular.scene import unit
from estimators.riemannian.filter_bank import IMPOSSIBLE
from estimators.riemannian.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import kernel


class Choice(NamedTuple):
    """The branch taken in each frame."""

    branch: Array  # (frames,)
    directions: Array  # (frames, links, 3)
    probability: Array  # (frames, branches)


def branch_of_label(links: int) -> Array:
    """(labels,) the sides of a hypothesis, without its velocities."""
    labels = np.arange(4**links)
    return np.sum([(labels >> 2 * i & 1) << i for i in range(links)], axis=0)


def forward_backward(likelihood: Array, evidence: Array) -> tuple[Array, float]:
    """Smooth a lattice, with `evidence`, (frames, labels), added to its log likelihood.

    Returns each label's probability, (frames, labels), and the log of the sum over all paths.
    """
    steps = np.multiply(likelihood, TUNING.likelihood_power, dtype=np.float32)
    forward, backward = np.zeros((2, *evidence.shape))
    forward[0] = logsumexp(steps[0], axis=1)
    _forward(steps[1:], np.array(evidence, order="C"), forward)
    _forward(steps[:0:-1].swapaxes(1, 2).copy(), evidence[::-1].copy(), backward)
    forward += evidence
    return softmax(forward + backward[::-1], axis=1), float(logsumexp(forward[-1]))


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
    probability = (posterior @ np.eye(2**links)[branches]) ** TUNING.posterior_power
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
        bias = TUNING.depth_bias * np.bincount(stretch, own)[stretch] * (own > 0)
        odds[:, branch] /= np.sqrt(1 + np.pi / 8 * bias**2)
    return softmax(odds, axis=1)


@kernel
def _forward(likelihood: Array, evidence: Array, forward: Array) -> None:
    """The log of the sum over the paths that reach each label, before its own evidence."""
    frames, labels = forward.shape
    for k in range(1, frames):
        for label in range(labels):
            total = IMPOSSIBLE
            for before in range(labels):
                if likelihood[k - 1, label, before] > 0.1 * IMPOSSIBLE:
                    earlier = forward[k - 1, before] + evidence[k - 1, before]
                    total = np.logaddexp(total, earlier + likelihood[k - 1, label, before])
            forward[k, label] = total
