"""Progress bars for long work. They are off until a caller asks for them."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_shown = ContextVar("progress_shown", default=False)


@contextmanager
def show_progress(shown: bool = True) -> Iterator[None]:
    """Show progress on standard error within this block.

    Args:
        shown: False hides the progress of this block, within another that shows it.
    """
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


@contextmanager
def progress(
    task: str, total: int | None, unit: str = "frame"
) -> Iterator[Callable[[int], object]]:
    """Yield `advance(count)`. A terminal gets a live bar; a log file gets a line every 10 s."""
    if not _shown.get():
        yield lambda count: None
        return
    from tqdm import tqdm

    interval = 0.1 if sys.stderr.isatty() else 10.0
    with tqdm(desc=task, total=total, unit=unit, mininterval=interval) as bar:
        yield bar.update
