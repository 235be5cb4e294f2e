"""Fetching one file over HTTP, whole or not at all."""

import time
from collections.abc import Callable
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import kinefit
from kinefit.errors import InputError
from kinefit.formats.common.atomic import atomic_path
from kinefit.progress import progress

ATTEMPTS = 4
FIRST_PAUSE = 1.0  # seconds; doubled after each failure
TIMEOUT = 30.0
MOST_BYTES = 1 << 30
_PASSING = (408, 429)  # the client errors that are worth another attempt


def download(url: str, path: Path, check: Callable[[Path], None]) -> None:
    """Fetch `url` to `path`, retrying faults that may pass.

    `check` sees the whole file before it takes its name, and raises InputError to refuse it.
    """
    if urlsplit(url).scheme not in ("http", "https"):
        raise InputError(f"{url} is not an http or https address")
    with atomic_path(path) as partial:
        _fetch_with_retries(url, partial, path.name)
        check(partial)


def _fetch_with_retries(url: str, path: Path, name: str) -> None:
    for attempt in range(1, ATTEMPTS + 1):
        try:
            return _fetch(url, path, name)
        except (OSError, HTTPException) as error:
            final = isinstance(error, HTTPError) and error.code < 500 and error.code not in _PASSING
            if final or attempt == ATTEMPTS:
                cause = "the transfer was cut off" if isinstance(error, IncompleteRead) else error
                raise InputError(f"{url}: {cause} (attempt {attempt})") from error
            time.sleep(FIRST_PAUSE * 2 ** (attempt - 1))


def _fetch(url: str, path: Path, name: str) -> None:
    request = Request(url, headers={"User-Agent": f"kinefit/{kinefit.__version__}"})
    with urlopen(request, timeout=TIMEOUT) as reply, path.open("wb") as file:
        promised = reply.length
        with progress(name, promised, "B") as advance:
            while block := reply.read(1 << 16):
                advance(file.write(block))
                if file.tell() > MOST_BYTES:
                    raise InputError(f"{url} is over {MOST_BYTES:,} bytes")
        if promised is not None and file.tell() < promised:
            raise IncompleteRead(b"", promised - file.tell())
