"""Trials of the CMU motion capture database, by id."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import kinefit
from experiments.datasets.interface import Dataset, Trial
from experiments.datasets.local import find_file
from kinefit.errors import InputError

ACKNOWLEDGEMENT = (
    "The data used in this project was obtained from mocap.cs.cmu.edu. "
    "The database was created with funding from NSF EIA-0196217."
)
# Trials with varied motion. de Aguiar et al. name none.
MARKER_TRIALS = ("02_05", "05_07", "55_01", "85_02", "135_02")
# What the start of each kind of file on the site looks like; an error page looks otherwise.
_SIGNATURES = {".c3d": rb"(?s)\A.P", ".amc": rb"(?m)^(:[A-Z]|1\s*$)", ".asf": rb"(?m)^:[a-z]"}


@dataclass(frozen=True)
class Cmu(Dataset):
    """CMU trials from a local folder, the shared folder or the cache, in that order.

    Attributes:
        trials: ids such as "15_02"; by default the experiment's own.
        folder: holds the files, in sub-folders or not.
        download: whether to fetch what is missing into the cache.
        url: the site, or a mirror with the same layout.
    """

    trials: Sequence[str] | None = None
    folder: Path | None = None
    download: bool = False
    url: str = "http://mocap.cs.cmu.edu"

    def __post_init__(self) -> None:
        if self.trials is not None and not self.trials:
            raise InputError("dataset.trials is empty; name a trial, such as [15_02]")
        for trial in self.trials or ():
            if not re.fullmatch(r"[0-9]{2,3}_[0-9]{2,3}", trial):
                raise InputError(f"{trial!r} is not a CMU trial; ids look like 02_05 or 135_02")
        if self.folder is not None and self.folder.is_file():
            raise InputError(f"dataset.folder: {self.folder} is a file, not a folder")

    def load(self, rng: np.random.Generator, shared: Path | None = None) -> Iterator[Trial]:
        """The trials' markers."""
        for trial, path in self.files(MARKER_TRIALS, [".c3d"], shared).items():
            yield Trial(trial, kinefit.read(path))

    def at_hand(
        self, trials: Sequence[str], suffixes: Sequence[str], shared: Path | None
    ) -> dict[str, Path]:
        """Trial -> its file of the first suffix found, for those trials that have one."""
        found: dict[str, Path] = {}
        for trial in trials:
            for suffix in suffixes:
                for folder in (self.folder, shared, cache_folder()):
                    path = find_file(folder, trial + suffix)
                    if path and (suffix != ".amc" or skeleton_of(path).is_file()):
                        found.setdefault(trial, path)
        return found

    def files(
        self, default: Sequence[str], suffixes: Sequence[str], shared: Path | None
    ) -> dict[str, Path]:
        """Trial -> file for every trial, downloaded if that was asked for; else an error."""
        trials = self.trials or default
        found = self.at_hand(trials, suffixes, shared)
        suffix = next((s for s in suffixes if s in _SIGNATURES), suffixes[0])
        wanted = [Path(trial + suffix) for trial in trials if trial not in found]
        if suffix == ".amc":
            wanted += dict.fromkeys([skeleton_of(path) for path in wanted])
        if wanted:
            self._obtain([path.name for path in wanted])
            found = self.at_hand(trials, suffixes, shared)
        return found

    def _obtain(self, names: list[str]) -> None:
        from experiments.datasets.download import download

        if not self.download:
            advice = "Or add dataset.download=true to fetch them."
            raise InputError(f"CMU files are missing. {self._by_hand(names)}\n{advice}")
        logging.getLogger("kinefit").warning(ACKNOWLEDGEMENT)
        for i, name in enumerate(names):
            path = cache_folder() / name
            try:
                if not path.is_file():
                    download(self._address(name), path, partial(_check_kind, name))
            except InputError as error:
                raise InputError(f"cannot download {error}. {self._by_hand(names[i:])}") from error

    def _address(self, name: str) -> str:
        return f"{self.url.rstrip('/')}/subjects/{re.split('[_.]', name)[0]}/{name}"

    def _by_hand(self, names: Sequence[str]) -> str:
        lines = [f"  {name}  from {self._address(name)}" for name in names]
        where = self.folder or f"{cache_folder()}, or in a folder that dataset.folder names"
        return "\n".join([f"Put these in {where}:", *lines])


def skeleton_of(amc: Path) -> Path:
    """The subject's ASF file beside a trial's AMC file."""
    return amc.with_name(f"{amc.stem.split('_')[0]}.asf")


def cache_folder() -> Path:
    """Where downloads are kept."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "kinefit")
    return Path(os.environ.get("KINEFIT_CACHE") or home, "cmu")


def _check_kind(name: str, path: Path) -> None:
    suffix = Path(name).suffix
    with path.open("rb") as file:
        if not re.search(_SIGNATURES.get(suffix, rb"."), file.read(4096)):
            raise InputError(f"{name}: what the server sent is not a {suffix} file")
