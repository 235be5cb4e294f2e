"""The weights of the Riemannian filters' depth cues, fitted to limbs whose depth is known."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from estimators.monocular.preprocessing import preprocess
from estimators.monocular.scene import build_scene
from estimators.riemannian.depth_priors import features, find_branches
from estimators.riemannian.filter_bank import build_lattice
from estimators.riemannian.forward_backward import branch_of_label, forward_backward
from estimators.riemannian.limbs import smoothed_limb
from estimators.riemannian.multi_hypothesis import link_motion
from estimators.riemannian.torso import find_torso
from estimators.riemannian.tuning import CueWeights
from kinefit.arrays import Array
from synthetic.cameras import Footage

# A cue that forbids a posture starts higher than one that prefers some.
_START = np.array(CueWeights(10.0, 10.0, 10.0, 50.0, 10.0, 10.0, 50.0, 0.5, 0.1))
_NUDGE = 1e-3  # of the evidence, for a derivative by differences


class Example(NamedTuple):
    """One limb in one shot. Arrays go by frame and by the filters' labels."""

    likelihood: Array
    features: Array
    error: Array  # metres from each label's branch to the true limb


def examples(shots: Iterable[Footage]) -> Iterator[Example]:
    """Each limb of each shot, on the way that it truly bends."""
    hinge, labels = CueWeights._fields.index("hinge"), branch_of_label(2)
    for shot in shots:
        scene = preprocess(build_scene(shot.rig, shot.recording))
        torso = find_torso(scene)
        for name, root in scene.roots.items():
            links = scene.below(name)
            branches = find_branches(scene, links, root.smooth)
            true = np.stack([shot.truth.joints[link.child] for link in links], axis=1)
            error = np.linalg.norm(branches.points[:, :, 1:] - true[:, None], axis=-1).mean(axis=2)
            best = np.arange(len(error)), error.argmin(axis=1)
            ways = features(scene, branches, torso, posture=True)
            way = ways[int(np.argmin([own[best][:, hinge].sum() for own in ways]))]
            lattice = build_lattice(smoothed_limb(scene, links, root), link_motion(scene, branches))
            yield Example(lattice.likelihood, way[:, labels], error[:, labels])


def expected_error(weights: Array, cases: Sequence[Example]) -> tuple[float, Array]:
    """The mean distance of the branches from the truth under the posterior, and its gradient.

    The gradient is minus the covariance of the error with the features. That is how the features'
    mean changes as the error is added to the evidence.
    """
    total, gradient = 0.0, np.zeros(len(weights))
    for likelihood, cues, error in cases:
        posterior = forward_backward(likelihood, -cues @ weights)[0]
        nudged = forward_backward(likelihood, _NUDGE * error - cues @ weights)[0]
        total += np.sum(posterior * error) / len(error)
        gradient -= np.einsum("kl,klc->c", nudged - posterior, cues) / _NUDGE / len(error)
    return total / len(cases), gradient / len(cases)


def fit_cues(cases: Sequence[Example], shrinkage: float, iterations: int) -> CueWeights:
    """Minimum Bayes risk. `shrinkage`, in metres per squared log, holds them near the start."""

    def objective(logs: Array) -> tuple[float, Array]:
        weights = _START * np.exp(logs)
        error, gradient = expected_error(weights, cases)
        return error / shrinkage + logs @ logs, gradient * weights / shrinkage + 2 * logs

    options = {"maxfun": iterations, "maxiter": iterations}
    found = minimize(objective, 0 * _START, jac=True, method="L-BFGS-B", options=options)
    return CueWeights(*(_START * np.exp(found.x)).tolist())
