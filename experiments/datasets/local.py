"""Finding a recording in a folder that the user names."""

from glob import escape
from pathlib import Path

_DEPTH = 3  # as in CMU's own archive: all_asfamc/subjects/15/15_02.amc


def find_file(folder: Path | None, name: str) -> Path | None:
    """The shallowest file of that name, in the folder or up to three levels below it."""
    if folder is None:
        return None
    for depth in range(_DEPTH + 1):
        found = sorted(path for path in folder.glob("*/" * depth + escape(name)) if path.is_file())
        if found:
            return found[0]
    return None
