"""How many samples a labeller put under the right label, and how many under a wrong one."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from kinefit.formats.common.virtual_markers import is_unlabelled
from kinefit.recording import Recording

_SAME = 1e-5  # metres within which two samples are one; a file rounds them


class LabelScore(NamedTuple):
    """Shares of the true samples. A labelled ghost counts as wrong."""

    right: float
    wrong: float


def label_score(labelled: Recording, truth: Recording, *, named: bool = True) -> LabelScore:
    """Score a labelling. Tracks such as `*7` count as unlabelled.

    Args:
        labelled: what the labeller gave.
        truth: the same samples under their true labels, without the ghosts.
        named: whether the labeller was given the names. If not, its tracks are matched to the
            markers one to one over the whole trial.
    """
    tracks = {x: own for x, own in labelled.channels("position").items() if not is_unlabelled(x)}
    shared = np.zeros((len(tracks), len(truth.labels)), dtype=int)
    for row, track in zip(shared, tracks.values(), strict=True):
        frames, markers = np.nonzero(np.abs(truth.positions[:, :, 0] - track[:, :1]) < _SAME)
        same = np.abs(truth.positions[frames, markers] - track[frames]).max(axis=1) < _SAME
        row += np.bincount(markers[same], minlength=len(row))
    if named:
        right = shared[np.array([*tracks])[:, None] == np.array(truth.labels)].sum()
    else:
        right = shared[linear_sum_assignment(shared, maximize=True)].sum()
    given = sum(np.isfinite(track[:, 0]).sum() for track in tracks.values())
    total = np.isfinite(truth.positions[:, :, 0]).sum()
    return LabelScore(float(right / total), float((given - right) / total))
