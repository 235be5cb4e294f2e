"""`kinefit data`: list the real data sets, and fetch them."""

import argparse
import os
import sys
import textwrap
from pathlib import Path

from experiments.datasets.catalogue import credits, data_folder, sources
from kinefit.errors import InputError, unknown
from kinefit.progress import progress

_FAILURES_IN_A_ROW = 3  # after which the host is taken to be out of reach


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("action", choices=["list", "fetch"], help="list needs no network")
    add("names", nargs="*", metavar="NAME", help="data sets, or all")
    add("--to", type=Path, metavar="DIR", help=f"the data folder (default: {data_folder()})")
    add("--mirror", metavar="URL", help="a served data folder to fetch from (or KINEFIT_MIRROR)")


def run(arguments: argparse.Namespace) -> int:
    """Return 1 if a file could not be fetched."""
    folder, names = (arguments.to or data_folder()).expanduser(), arguments.names
    for name in set(names) - {"all", *credits()}:
        raise unknown("data set", name, ["all", *credits()])
    if arguments.action == "fetch" and not names:
        raise InputError(f"name the data sets to fetch, or all: {', '.join(credits())}")
    if arguments.action == "list" and arguments.mirror:
        raise InputError("--mirror goes with fetch")
    if folder.is_file():
        raise InputError(f"--to: {folder} is a file, not a folder")
    names = [name for name in credits() if name in names or "all" in names or not names]
    print("\n\n".join(_describe(name, folder) for name in names), flush=True)
    if arguments.action == "list":
        return 0
    missing = _fetch(names, folder, arguments.mirror or os.environ.get("KINEFIT_MIRROR"))
    print(f"\nfiles not fetched: {missing}" if missing else f"\nall are in {folder}")
    if arguments.to or os.environ.get("KINEFIT_SHARED"):
        print(f"to use them, give kinefit run shared={folder}")
    return int(missing > 0)


def _describe(name: str, folder: Path) -> str:
    files, about = sources(name), credits()[name]
    megabytes = sum(int(own.bytes) for own in files) / 1e6
    here = sum((folder / own.file).is_file() for own in files)
    holders: dict[str, set[str]] = {}
    for own in files:
        holders.setdefault(own.terms, set()).add(own.repository)
    lines = [about["holds"], f"cite: {about['cite']}"]
    lines += [f"terms of {', '.join(sorted(own))}: {terms}" for terms, own in holders.items()]
    wrapper = textwrap.TextWrapper(
        100, "  ", "    ", break_long_words=False, break_on_hyphens=False
    )
    head = f"{name}: {len(files)} files, {megabytes:.1f} MB; {here} fetched"
    return "\n".join([head, *map(wrapper.fill, lines)])


def _fetch(names: list[str], folder: Path, mirror: str | None) -> int:
    """How many files are still missing or wrong."""
    files = [own for name in names for own in sources(name)]
    fetched = in_a_row = 0
    with progress("Fetching", len(files), "file") as advance:
        for own in files:
            was_there = (folder / own.file).exists()
            try:
                own.fetch(folder, mirror)
                fetched, in_a_row = fetched + 1, in_a_row * was_there
            except InputError as error:
                print(f"kinefit: {error}", file=sys.stderr)
                in_a_row += not was_there
            if in_a_row == _FAILURES_IN_A_ROW:
                print("kinefit: stopped; check the network, or give --mirror", file=sys.stderr)
                break
            advance(1)
    return len(files) - fetched
