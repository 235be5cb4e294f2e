"""The recordings behind the figures. The paper names none of its CMU trials."""

from collections.abc import Sequence

import kinefit
from experiments.datasets.cmu import ACKNOWLEDGEMENT, Cmu
from experiments.datasets.interface import Trial
from experiments.datasets.simulated import Synthetic
from experiments.task import Context

AFFINITY_NOTE = (
    "de Aguiar's clustering runs with a locally scaled affinity, as eq. 1 as printed fails "
    '(aguiar_fig5 measures both). Beside it, "default" is kinefit\'s automatic method.'
)


def dense_person(context: Context, frames: int, key: int = 0, rate: float = 30.0) -> Trial:
    """A simulated person with 105 markers; the paper had about 110."""
    trial = next(Synthetic(duration=frames / rate, rate=rate, markers=7).load(context.rng(key)))
    return Trial("simulated person", trial.recording, trial.truth)


def load_trials(context: Context, cmu: Sequence[str], frames: int, key: int) -> list[Trial]:
    """The user's dataset; by default a simulated person, and those CMU trials that are at hand."""
    if context.dataset is not None and not isinstance(context.dataset, Cmu):
        return list(context.dataset.load(context.rng(key), context.shared))
    files = context.cmu(cmu, [".c3d"])
    real = [Trial(name, kinefit.read(path)) for name, path in files.items()]
    return real if context.dataset else [dense_person(context, frames, key), *real]


def credit(context: Context, trials: Sequence[Trial]) -> list[str]:
    """CMU's acknowledgement, if any trial is theirs."""
    from_cmu = context.dataset is None or isinstance(context.dataset, Cmu)
    return [ACKNOWLEDGEMENT] if from_cmu and any(t.truth is None for t in trials) else []
