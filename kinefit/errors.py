"""The one exception that bad input raises, and the wording of its lists."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, a remedy."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a wrong name: it suggests the nearest right one and lists the rest."""
    names = list(known)
    close = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {listed(names, 60)}")


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more or "(none)"
