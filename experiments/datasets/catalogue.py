"""The real data sets: where their files are, on what terms, and fetching them."""

import csv
import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import yaml

from experiments.datasets import cmu
from kinefit.errors import InputError

HOST = "https://raw.githubusercontent.com"


class Source(NamedTuple):
    """One file, pinned to a commit of a public repository.

    Attributes:
        file: its place in the data folder, which starts with its data set's name.
        sha256: the original's checksum, where that is known.
        copy_sha256: that of the copy that kinefit was measured on, where it may differ. Most
            such copies had their subjects' names removed.
    """

    file: str
    repository: str
    commit: str
    path: str
    terms: str
    bytes: str
    sha256: str
    copy_sha256: str

    def address(self, mirror: str | None = None) -> str:
        """The original's, or its place on a mirror, which is a served data folder."""
        if mirror:
            return f"{mirror.rstrip('/')}/{quote(self.file)}"
        return f"{HOST}/{self.repository}/{self.commit}/{quote(self.path)}"

    def check(self, path: Path) -> None:
        """Refuse a file that is neither the original nor the known copy."""
        if hashlib.sha256(path.read_bytes()).hexdigest() not in (self.sha256, self.copy_sha256):
            raise InputError("its checksum is not the one on record")

    def fetch(self, folder: Path, mirror: str | None = None) -> None:
        """Put it in the data folder, unless it is there. A file that differs is never replaced."""
        from experiments.datasets.download import download  # slow to import

        if not (path := folder / self.file).exists():
            return download(self.address(mirror), path, self.check)
        try:
            self.check(path)
        except InputError as error:
            raise InputError(f"{path}: {error}; move it away to fetch it again") from None


@cache
def credits() -> Mapping[str, Mapping[str, str]]:
    """Data set -> what it `holds`, and whom to `cite`."""
    return yaml.safe_load(Path(__file__).with_name("credits.yaml").read_text("utf-8"))


def sources(name: str) -> list[Source]:
    """A data set's files."""
    with Path(__file__).with_name("sources.csv").open(encoding="utf-8") as table:
        return [Source(**r) for r in csv.DictReader(table) if r["file"].startswith(f"{name}/")]


def data_folder() -> Path:
    """Where `kinefit data fetch` puts files, and experiments look unless `shared` is given."""
    return cmu.cache_folder().with_name("data")
