"""What every data set offers. A user's own subclasses `Dataset`, and yields `Trial`s."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.recording import Recording


@dataclass(frozen=True)
class Trial:
    """A recording, with what is known of the body beneath it.

    Attributes:
        name: unique in its data set.
        recording: what a method sees.
        truth: the reference, with a row for each frame and NaN where it is unknown. Any of its
            fields may be empty. `joints` are scored against the nearest joints found, and
            `joints_std` is the reference's own error. `angles` go by the human model's names.
        subject: trials of one subject count once in an interval. By default it is `name`.
        split: a name, such as "test". One that starts with "tuning" marks the trial as tuned on.
        simulated: by default, whether the truth has a model.
        inputs: what a method may be given besides: `static`, a standing trial; `segments`, each
            segment's markers; `model`, by default the human one; and `rig`, a `VideoRig`. A value
            that is costly may be a function that returns it.
    """

    name: str
    recording: Recording
    truth: Estimate | None = None
    _: KW_ONLY
    subject: str = ""
    split: str = "unmarked"
    simulated: bool | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.simulated is None:
            object.__setattr__(self, "simulated", bool(self.truth and self.truth.model))
        known = {**self.truth.joints, **self.truth.angles} if self.truth else {}
        for name in (name for name, own in known.items() if len(own) != self.recording.frames):
            raise InputError(f"trial {self.name}: the true {name} needs a row for each frame")


class Dataset(ABC):
    """A source of trials. As a dataclass, its typed fields are the keys under `dataset`.

    Set `tracks` to the leaderboard's tracks that it enters. By default each trial enters those
    that its sensors and its truth allow.
    """

    tracks: ClassVar[Sequence[str]] = ()

    @abstractmethod
    def load(self, rng: np.random.Generator, shared: Path | None = None) -> Iterator[Trial]:
        """The trials, one at a time.

        Args:
            rng: for whatever is random in them.
            shared: the folder of real recordings, if there is one.
        """


def describe(trials: Sequence[Trial]) -> str:
    """Which trials are simulated and which are real, in words."""
    simulated = [trial.name.removeprefix("simulated ") for trial in trials if trial.simulated]
    real = [trial.name for trial in trials if not trial.simulated]
    kinds = (("simulated", simulated), ("real", real))
    return "; ".join(f"{kind}: {', '.join(names)}" for kind, names in kinds if names)
