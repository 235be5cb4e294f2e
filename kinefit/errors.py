"""The one exception that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 60


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, a remedy."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a wrong name: it suggests the nearest right one and lists the rest."""
    names = list(known)
    close = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    return InputError(f"unknown {what} {name!r}.{hint} Choose from: {listed or '(none)'}")
