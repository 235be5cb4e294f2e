"""`kinefit demo`: a simulated person, fitted blind as `kinefit fit` would, and scored."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import kinefit
import synthetic
from estimators.fitting.options import Options
from estimators.fitting.pipeline import fit_trials
from experiments.metrics import score
from kinefit.estimate import Estimate
from kinefit.formats.common.folder import check_folder, staged
from kinefit_app.results.results import Results
from synthetic import faults

RECORDING = "demo.c3d"
_SECONDS, _NOISE, _HIDDEN, _SPIKES = 20.0, 0.001, 0.02, 5


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    about = "the folder for the recording and the results (default: %(default)s)"
    parser.add_argument("--out", default="outputs/demo", metavar="DIR", help=about)


def run(arguments: argparse.Namespace) -> None:
    """The fit sees only the C3D file; the truth is kept for the score."""
    results = Results(Path(arguments.out), [Path(arguments.out, RECORDING)])
    check_folder(arguments.out, [*results.names, RECORDING])
    simulated, truth = simulated_person()
    print(
        f"Simulated a person: {len(simulated.labels)} markers for {_SECONDS:g} s, with "
        f"{1000 * _NOISE:g} mm of noise, {_HIDDEN:.0%} of samples hidden and {_SPIKES} spikes.",
        flush=True,
    )
    with staged(arguments.out) as stage:
        kinefit.write(simulated, stage / RECORDING)
        recording = kinefit.read(stage / RECORDING).replace(source=str(results.trials[0]))
        (fit,) = fit_trials([recording], Options())
        account = results.write(stage, [fit])
    print(account, "Against the truth, which the fit never saw:", sep="\n")
    for name, figure in _errors(fit.estimate, truth):
        print(f"  {name:<14}{figure}")


def simulated_person() -> synthetic.Simulation:
    """Someone who exercises every joint, recorded with a laboratory's usual faults."""
    return faults.spikes(faults.gaps(synthetic.human(_SECONDS, noise=_NOISE), _HIDDEN), _SPIKES)


def _errors(estimate: Estimate, truth: Estimate) -> Iterator[tuple[str, str]]:
    scores = score(estimate, truth)
    tree = "the true tree" if scores["topology_exact"] else "not the true tree"
    yield (
        "Skeleton",
        f"{tree}: {len(estimate.segments)} segments for {len(truth.segments)}, "
        f"{scores['marker_accuracy']:.0%} of markers on the right one",
    )
    yield "Joint centres", f"{scores['joint_error_mm']:.2f} mm mean error"
    yield "Bone lengths", f"{scores['length_error_mm']:.2f} mm mean error"
    yield "Joint angles", f"{scores['angle_error_deg']:.2f} degrees RMS error"
    yield "95% intervals", f"hold {scores['joint_coverage']:.0%} of the true joint positions"
