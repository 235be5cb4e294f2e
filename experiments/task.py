"""The contract of an experiment: settings in; rows, metrics, figures and claims out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

import numpy as np

from experiments.datasets.cmu import Cmu
from experiments.datasets.local import find_file
from kinefit.errors import InputError, unknown
from kinefit.progress import progress, show_progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from estimators.methods.method import Method
    from experiments.datasets.interface import Dataset
    from kinefit.model import Model

    Rows: TypeAlias = DataFrame | Sequence[Mapping[str, Any]]

VERDICTS = (
    "reproduced",
    "reproduced with a stated change",
    "on stand-in data",
    "not testable",
    "not reproduced",
)


@dataclass(frozen=True)
class Claim:
    """One published statement beside our measurement of it.

    Attributes:
        source: where it stands, such as "Todorov, Fig. 5d".
        quantity: what is compared.
        published, ours: the two values, in words with units.
        reproduced: computed from the measurement; None where there is nothing to test it by.
        change: how our method or protocol departs from the paper's, or why there is no test.
        stand_in: the data that took the place of the paper's, if any did.
    """

    source: str
    quantity: str
    published: str
    ours: str
    reproduced: bool | np.bool_ | None
    change: str = ""
    stand_in: str = ""

    @property
    def verdict(self) -> str:
        """One of `VERDICTS`: the weakest that applies."""
        if self.reproduced is None:
            return VERDICTS[3]
        if not self.reproduced:
            return VERDICTS[4]
        return VERDICTS[2 if self.stand_in else 1 if self.change else 0]

    @property
    def condition(self) -> str:
        """What the verdict rests on, in words."""
        return "; ".join(filter(None, [self.stand_in, self.change]))


@dataclass
class Result:
    """What a task found.

    Attributes:
        rows: results.csv, one observation a row, with the unit in each column's name.
        metrics: the headline numbers.
        figures: file stem -> figure, saved as PNG and PDF, with its numbers as CSV.
        claims: published statements beside ours.
        data: what it ran on; it starts with "simulated" if nothing was real.
        notes: what a reader must know to judge the numbers.
        tables: file stem -> a summary, saved as CSV and shown on the page.
        details: file stem -> further rows, saved as CSV only.
        incomplete: whether a part of the work could not be done; the exit status is then 1.
    """

    rows: Rows
    metrics: Mapping[str, Any]
    figures: Mapping[str, Figure] = field(default_factory=dict)
    claims: Sequence[Claim] = ()
    data: str = "simulated"
    notes: Sequence[str] = ()
    tables: Mapping[str, DataFrame] = field(default_factory=dict)
    details: Mapping[str, Rows] = field(default_factory=dict)
    incomplete: bool = False


@dataclass(frozen=True)
class Context:
    """What the command line chose beside the task's own settings. A group not chosen is None."""

    seed: int = 0
    size: str = "full"
    shared: Path | None = None
    dataset: Dataset | None = None
    estimator: Method | None = None
    model: Model | None = None
    config_dir: Path | None = None

    def rng(self, *keys: int) -> np.random.Generator:
        """A random stream that depends only on the seed and the keys, such as a run's number."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=keys))

    def find(self, name: str) -> Path | None:
        """The real recording of that file name in the shared folder, if it is there."""
        return find_file(self.shared, name)

    def cmu(self, trials: Sequence[str], suffixes: Sequence[str]) -> dict[str, Path]:
        """Trial -> its file of the first suffix at hand; an AMC's ASF lies beside it.

        With `dataset=cmu` these are the user's trials, or else `trials`, and each must be found.
        Without it they are those of `trials` that are at hand, perhaps none.
        """
        if self.dataset is None:
            return Cmu().at_hand(trials, suffixes, self.shared)
        if not isinstance(self.dataset, Cmu):
            raise InputError("this experiment takes dataset=cmu or no dataset")
        return self.dataset.files(trials, suffixes, self.shared)


class Task(ABC):
    """An experiment. As a dataclass, its typed fields are the keys under `experiment`."""

    uses: ClassVar[tuple[str, ...]] = ()
    """Which of "dataset", "estimator" and "model" it reads; choosing another is refused."""

    def at_least(self, **least: float) -> None:
        """Refuse a setting below its least value, or an empty list. Call it in `__post_init__`."""
        for name, limit in least.items():
            value = getattr(self, name)
            values = np.atleast_1d(value)
            if not values.size or not np.all(np.isfinite(values) & (values >= limit)):
                raise InputError(f"experiment.{name} must be at least {limit:g}, not {value}")

    def among(self, **known: Collection[str]) -> None:
        """Refuse a list setting that is empty, or holds an unknown name. None passes."""
        for name, allowed in known.items():
            values = getattr(self, name)
            for value in set(() if values is None else values or [""]) - set(allowed):
                raise unknown(f"entry of experiment.{name}:", value, allowed)

    @abstractmethod
    def run(self, context: Context) -> Result:
        """Measure, and write nothing."""

    def pool(self, jobs: Mapping[Path, Mapping[str, str]]) -> Result | None:
        """One result from a sweep's finished folders, each with its swept values, if it can."""
        return None


@contextmanager
def one_bar(task: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yield `advance(count)` of a progress bar over runs, and hide the estimators' own bars."""
    with progress(task, total, "run") as advance, show_progress(False):
        yield advance
