"""`kinefit info`: what a recording holds, and what was left out of it."""

import argparse
import json
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np

from estimators.fitting.options import Options
from estimators.fitting.selection import read
from kinefit.errors import listed
from kinefit.labels import subjects
from kinefit.recording import NAMED_CHANNELS, Recording
from kinefit_app.commands.options import add_reading

FORMAT_VERSION = 1

_OTHER_CHANNELS = [group for group, _ in NAMED_CHANNELS.values()]
_MOST_IGNORED = 12  # listed for one reason; --json has them all


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "file", metavar="FILE", help="C3D, TRC, TDF, CSV, TSV, MAT, HDF5, NPZ or NPY"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    """Print the description."""
    facts = describe(read(arguments.file, Options.among(vars(arguments))))
    print(json.dumps(facts, indent=2) if arguments.json else _in_words(facts))


def describe(recording: Recording) -> dict[str, Any]:
    """The facts about a recording, as `--json` prints them.

    `rate` is None for one frame, and `units` is the unit of length as it was found. `markers` has
    the usable labels and `subjects` their prefixes. `missing` gives each marker's share of frames
    that lack it, and `ignored` why each other label was left out. The other kinds of channel are
    listed by name under their fields of `Recording`.
    """
    missing = np.isnan(recording.positions[..., 0]).mean(axis=0)
    others = {group: list(getattr(recording, group)) for group in _OTHER_CHANNELS}
    return {
        "format_version": FORMAT_VERSION,
        "file": recording.source,
        "frames": recording.frames,
        "rate": recording.rate if recording.frames > 1 else None,
        "start_s": float(recording.times[0]),
        "duration_s": float(recording.times[-1] - recording.times[0]),
        "units": recording.units,
        "markers": list(recording.labels),
        "subjects": subjects([*recording.labels, *recording.orientations]),
        "missing": dict(zip(recording.labels, missing.round(6).tolist(), strict=True)),
        **others,
        "ignored": dict(recording.ignored),
        "warnings": list(recording.warnings),
    }


def _in_words(facts: dict[str, Any]) -> str:
    rate = f" at {facts['rate']:.6g} Hz ({facts['duration_s']:.2f} s)" if facts["rate"] else ""
    rows = [("frames", f"{facts['frames']}{rate}"), ("units", facts["units"] or "none")]
    for group in ["subjects", "markers", *_OTHER_CHANNELS]:
        if facts[group]:
            rows.append((group, f"{len(facts[group])}: {', '.join(facts[group])}"))
    if facts["markers"]:
        rows.append(("missing", _gaps(facts["missing"])))
    by_reason = defaultdict(list)
    for label, reason in facts["ignored"].items():
        by_reason[reason].append(label)
    for reason, labels in by_reason.items():
        rows.append(("ignored", f"{listed(labels, _MOST_IGNORED)} ({reason})"))
    rows += [("warning", warning) for warning in facts["warnings"]]
    lines = [
        textwrap.fill(
            text,
            100,
            initial_indent=f"  {title:<15}",
            subsequent_indent=" " * 17,
            break_on_hyphens=False,
        )
        for title, text in rows
    ]
    return "\n".join([facts["file"], *lines])


def _gaps(missing: dict[str, float]) -> str:
    worst = sorted(filter(missing.get, missing), key=missing.__getitem__, reverse=True)[:5]
    if not worst:
        return "nothing"
    named = ", ".join(f"{label} {missing[label]:.1%}" for label in worst)
    return f"{sum(missing.values()) / len(missing):.1%} of samples; most in {named}"
