"""What every dataset offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kinefit.estimate import Estimate
from kinefit.recording import Recording


@dataclass(frozen=True)
class Trial:
    """A recording, with its exact truth if it was simulated."""

    name: str
    recording: Recording
    truth: Estimate | None = None


class Dataset(ABC):
    """A source of trials. As a dataclass, its typed fields are the keys under `dataset`."""

    @abstractmethod
    def load(self, rng: np.random.Generator, shared: Path | None = None) -> Iterator[Trial]:
        """The trials, one at a time. `shared` is the user's folder of real recordings."""


def describe(trials: Sequence[Trial]) -> str:
    """Which trials are simulated and which are real, in words."""
    simulated = [trial.name.removeprefix("simulated ") for trial in trials if trial.truth]
    real = [trial.name for trial in trials if not trial.truth]
    kinds = (("simulated", simulated), ("real", real))
    return "; ".join(f"{kind}: {', '.join(names)}" for kind, names in kinds if names)
