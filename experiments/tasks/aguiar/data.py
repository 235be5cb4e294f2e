"""The recordings behind the figures. The paper names none of its CMU trials."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

import kinefit
from experiments.datasets.cmu import ACKNOWLEDGEMENT, Cmu
from experiments.datasets.interface import Trial
from experiments.datasets.simulated import Synthetic
from experiments.task import Context
from kinefit.recording import Recording

POINTS = 110  # that the paper had in a trial, on average
LOCAL = "a locally scaled affinity in place of eq. 1"
SIMULATED = "a simulated person"
READINGS = {"pooled": "one sigma for all pairs", "published": "a sigma for each pair"}  # of eq. 1
AFFINITY_NOTE = (
    "De Aguiar's eq. 1 can be read in two ways, and its claims on segments are judged by the "
    "better. The other rows, and the pictures, use our locally scaled affinity."
)


def judged_by_reading(right: Mapping[str, int], runs: int) -> tuple[str, bool, str]:
    """From each affinity's count of right skeletons: the counts in words, whether most runs are
    right under the better reading of eq. 1, and that reading."""
    best = max(READINGS, key=right.__getitem__)
    counts = (
        f"{right[kind]} with {words}"
        for kind, words in {**READINGS, "local": "our affinity"}.items()
    )
    words = f"right, of {runs}: {', '.join(counts)}"
    return words, 2 * right[best] > runs, f"eq. 1 read with {READINGS[best]}"


def dense_person(context: Context, frames: int, key: int = 0, rate: float = 30.0) -> Trial:
    """A simulated person with 105 markers."""
    trial = next(Synthetic(duration=frames / rate, rate=rate, markers=7).load(context.rng(key)))
    return Trial("simulated person", trial.recording, trial.truth)


def load_trials(context: Context, cmu: Sequence[str], frames: int, key: int) -> list[Trial]:
    """The user's dataset; by default a simulated person, and those CMU trials that are at hand."""
    if context.dataset is not None and not isinstance(context.dataset, Cmu):
        return list(context.dataset.load(context.rng(key), context.shared))
    real = [Trial(name, _read(path)) for name, path in context.cmu(cmu, [".c3d"]).items()]
    return real if context.dataset else [dense_person(context, frames, key), *real]


def _read(path: Path) -> Recording:
    """With its computed points, if they bring it up to the paper's number; `ignored` names them."""
    measured, every = kinefit.read(path), kinefit.read(path, keep_all=True)
    return every.replace(ignored=measured.ignored) if len(_whole(every)) >= POINTS else measured


def _whole(recording: Recording) -> list[str]:
    complete = np.isfinite(recording.positions).all(axis=(0, 2))
    return np.array(recording.labels)[complete].tolist()


def is_dense(recording: Recording) -> bool:
    """Whether it has about as many points without gaps as the paper had, or more."""
    return len(_whole(recording)) >= 0.9 * POINTS


def pools(recording: Recording) -> dict[str, list[str]]:
    """The sets of points that the paper's may have been among: all, and the computed ones alone."""
    found = {"all points": _whole(recording)}
    computed = [label for label in found["all points"] if label in recording.ignored]
    return found | ({"computed points": computed} if len(computed) >= POINTS else {})


def draw_points(recording: Recording, pool: Sequence[str], rng: np.random.Generator) -> Recording:
    """As many of these points as the paper had, at random."""
    if len(pool) <= POINTS:
        return recording
    return recording.select(labels=[pool[i] for i in np.sort(rng.permutation(len(pool))[:POINTS])])


def too_few(markers: int) -> str:
    """Why a sparse trial is no test of the paper."""
    return f"{markers} markers, where the paper had about {POINTS}"


def credit(context: Context, trials: Sequence[Trial]) -> list[str]:
    """CMU's acknowledgement, if any trial is theirs."""
    from_cmu = context.dataset is None or isinstance(context.dataset, Cmu)
    return [ACKNOWLEDGEMENT] if from_cmu and any(t.truth is None for t in trials) else []
