"""A user's own recording."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import kinefit
from experiments.datasets.interface import Dataset, Trial


@dataclass(frozen=True)
class File(Dataset):
    """Any file that `kinefit.read` takes, with its options."""

    path: Path
    units: str | None = None
    rate: float | None = None
    subject: str | None = None
    take: str | None = None

    def load(self, rng: np.random.Generator, shared: Path | None = None) -> Iterator[Trial]:
        recording = kinefit.read(
            self.path, units=self.units, rate=self.rate, subject=self.subject, take=self.take
        )
        yield Trial(self.path.stem, recording)
