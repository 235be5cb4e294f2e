"""The choices in conf/, read without Hydra, which is slow to import."""

import re
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "conf"  # installed beside this package


def choices(group: str, extra: Path | None = None) -> dict[str, str]:
    """Name -> description for a config group. A file's first comment describes it."""
    files = [path for root in (extra, FOLDER) if root for path in (root / group).glob("*.yaml")]
    return {path.stem: _description(path) for path in sorted(files, key=lambda path: path.stem)}


def _description(path: Path) -> str:
    comment = re.search(r"^# *(?![ @])(.*)", path.read_text("utf-8", "replace"), re.MULTILINE)
    return comment[1] if comment else ""
