"""Follows a tutorial as a reader would. As a script, it renews the tutorials' pictures.

Run it as: python docs/tutorials/follow.py [PAGE.md ...]
"""

import contextlib
import re
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

from kinefit_app.cli import main

HERE = Path(__file__).resolve().parent
TUTORIALS = [*sorted(HERE.glob("*.md")), HERE.parent / "own-estimator.md"]
_BLOCK = re.compile(r"(?:Save\s+it\s+as\s+`([\w.]+)`:\s+)?```(\w+)\n(.*?)```", re.S)
_STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (6.4, 2.8),
    "legend.frameon": False,
    "savefig.dpi": 110,
}


def follow(page: Path) -> dict[str, Any]:
    """Save a page's files, and run its Python and its commands, in the current folder.

    Returns:
        The variables that its Python leaves.
    """
    names: dict[str, Any] = {"__name__": "__main__"}
    plt.switch_backend("agg")
    with plt.rc_context(_STYLE):
        for file, language, code in _BLOCK.findall(page.read_text("utf-8")):
            if file:
                Path(file).write_text(code, "utf-8")
            elif language == "python":
                exec(compile(code, page.name, "exec"), names)
                plt.close("all")
            elif language == "sh":
                for command in re.findall(r"^kinefit (.*)", code.replace("\\\n", ""), re.M):
                    if main(shlex.split(command, comments=True)):
                        raise RuntimeError(f"{page.name}: kinefit {command} failed")
    return names


def pictures(page: Path) -> list[Path]:
    """The pictures that a page shows."""
    return [
        page.parent / name for name in re.findall(r"!\[.*?\]\((.*?)\)", page.read_text("utf-8"))
    ]


if __name__ == "__main__":
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or TUTORIALS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            sys.path.insert(0, folder)
            follow(chosen)
            for picture in pictures(chosen):
                Image.open(picture.name).convert("RGB").quantize(128).save(picture, optimize=True)
