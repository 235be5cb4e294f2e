"""Fetching one file with pooch, whole and checked or not at all."""

import logging
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import pooch

from kinefit.errors import InputError

RETRIES = 3
MOST_BYTES = 1 << 30


class _Limit:
    """Stands in for pooch's progress bar, and ends a transfer that has no end."""

    total = seen = 0

    def update(self, count: int) -> None:
        self.seen += count
        if self.seen > MOST_BYTES:
            raise InputError(f"it is over {MOST_BYTES:,} bytes")

    def reset(self) -> None:
        self.seen = 0

    close = reset


def download(url: str, path: Path, check: Callable[[Path], None]) -> None:
    """Fetch `url` to `path`, which must not exist yet, with a few attempts.

    `check` sees the whole file before it takes its name, and raises InputError to refuse it.
    """
    if urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"{url} is not an http or https address")

    def checked(url: str, partial: str, store: pooch.Pooch) -> None:
        pooch.HTTPDownloader(_Limit(), chunk_size=1 << 16, timeout=30)(url, partial, store)
        check(Path(partial))

    pooch.get_logger().setLevel(logging.WARNING)
    store = pooch.Pooch(path.parent, "", {path.name: None}, {path.name: url}, RETRIES)
    try:
        store.fetch(path.name, downloader=checked)
    except (OSError, ValueError) as error:
        raise InputError(f"{url}: {error}") from error
