"""`kinefit label`: a raw capture in; a file with one track for each marker out."""

import argparse
from pathlib import Path

import numpy as np

import kinefit
from estimators.fitting.labels import label_capture
from estimators.fitting.options import Options
from estimators.fitting.selection import read, same_source
from estimators.labelling.result import Labelling
from kinefit.errors import InputError, listed
from kinefit.recording import Recording
from kinefit_app.commands.options import add_reading

_FORMATS = (".c3d", ".trc")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("file", metavar="RAW", help="fragments, partly labelled tracks, or points in any order")
    add("--out", required=True, metavar="FILE", help="the labelled recording: .c3d or .trc")
    about = "gives the names: a labelled trial of the subject, a static trial or a model.yaml"
    add("--like", metavar="FILE", help=about)
    add("--model", metavar="NAME", help="human names the markers that lie on its landmarks")
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    """Label the file, write it, and list what to check."""
    out = Path(arguments.out)
    if out.suffix.lower() not in _FORMATS:
        raise InputError(f"--out {out} must end in {' or '.join(_FORMATS)}")
    if any(same_source(out, given) for given in (arguments.file, arguments.like)):
        raise InputError(f"--out {out} would overwrite an input; choose another file")
    options = Options.among(vars(arguments))
    raw = read(arguments.file, options)
    found = label_capture(raw, arguments.like, arguments.model, options)
    complete = found.with_unlabelled()
    # All of the raw tracks' samples are in the result, so a C3D file's copy must not repeat them.
    blank = [label for label, reason in raw.ignored.items() if reason.startswith("empty")]
    gone = dict.fromkeys({*raw.labels, *blank} - {*complete.labels}, "left out by labelling")
    complete = complete.replace(ignored={**raw.ignored, **gone})
    kinefit.write(complete, out, original=arguments.file)
    print(_account(found, raw, out))


def _account(found: Labelling, raw: Recording, out: Path) -> str:
    seen, times = np.isfinite(found.recording.positions[:, :, 0]), raw.times
    left = sum(len(frames) for frames, _ in found.unlabelled)
    lines = [
        f"{raw.source}: {len(raw.labels)} tracks became {seen.shape[1]} markers: "
        f"{listed(found.recording.labels)}.",
        f"{seen.sum():,} samples are labelled. {left:,} are not, and stand in tracks named *N.",
        *(f"Note: {warning}" for warning in found.recording.warnings),
    ]
    if found.doubts:
        lines.append("Stretches to check:")
        lines += [
            f"  {times[d.first]:.3f} to {times[d.last]:.3f} s: {d.reason}" for d in found.doubts
        ]
    return "\n".join([*lines, f"Wrote {out}"])
