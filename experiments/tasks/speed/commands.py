"""Whole commands, each in a new process: time and peak memory."""

import tempfile
from pathlib import Path
from typing import Any

import kinefit
import synthetic
from experiments.tasks.speed.timing import Cost, Section, command_cost
from experiments.tasks.speed.trackers import RATE

REAL_TRIAL = "135_02.c3d"
CLINICAL_TRIALS = ("subject01_walk1.trc", "subject01_static.trc")
_REAL_FRAMES = 5202
_EXTRA_MARKERS = ("LTHF", "RTHF", "LTHMB", "RTHMB")  # without them, the usual 41


def commands(
    trial: Path | None,
    clinical: tuple[Path, Path] | None,
    repeats: int,
    seed: int,
    baseline: Path | None,
) -> Section:
    """`fit` with no kernel compiled, then warm; `--help` and `info`.

    Without the real trial, a simulated one of its size stands in. `clinical` is a short walk and
    its static trial. `baseline` is another checkout, whose `fit` is timed in turn with ours.
    """
    with tempfile.TemporaryDirectory() as folder:
        trial = (trial or _simulate(Path(folder), _REAL_FRAMES / RATE, seed)).resolve()
        fit = ("fit", trial, "--out", Path(folder, "out"))
        cache = {"KINEFIT_CACHE": str(Path(folder, "cache"))}

        def best(*words: object) -> Cost:
            return min(command_cost(*words, environment=cache) for _ in range(repeats))

        costs = {f"fit {trial.name}, first time": command_cost(*fit, environment=cache)}
        fits: dict[str, tuple[Any, ...]] = {"fit": (trial,)}
        metrics: dict[str, float] = {}
        if clinical:
            walk, static = (path.resolve() for path in clinical)
            fits["fit_human"] = (walk, "--model", "human", "--static", static)
        for name, words in fits.items():
            ours, theirs = [], []
            for _ in range(1 + repeats):  # the first may compile
                ours.append(command_cost("fit", *words, *fit[2:], environment=cache))
                other = ("fit", *words, "--out", Path(folder, f"other {name}"))
                theirs += [command_cost(*other, checkout=baseline)] if baseline else []
            case = f"fit {words[0].name}" + " --model human --static" * (len(words) > 1)
            costs[case] = warm = min(ours)
            metrics |= {f"{name}_s": warm.wall_s, f"{name}_gb": warm.peak_gb}
            if theirs:
                costs[f"{case}, baseline"] = min(theirs)
                metrics[f"{name}_over_baseline"] = min(theirs).wall_s / warm.wall_s
        costs[f"fit {trial.name}, one core"] = command_cost(*fit, "--cores", 1, environment=cache)
        costs["--help"], costs[f"info {trial.name}"] = usage, info = (
            best("--help"),
            best("info", trial),
        )
    metrics["compilation_s"] = next(iter(costs.values())).wall_s - metrics["fit_s"]
    metrics |= {"help_s": usage.wall_s, "info_s": info.wall_s}
    return Section([{"case": case, **cost._asdict()} for case, cost in costs.items()], metrics)


def long_recording(minutes: float, seed: int) -> Section:
    """`fit`, from the C3D file to the report, on a long recording of 41 markers."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        cost = command_cost("fit", _simulate(Path(folder), 60 * minutes, seed), "--out", out)
        report = (out / "report.html").stat().st_size / 1e6
    row = {"case": f"fit {minutes:g} minutes", **cost._asdict(), "report_mb": report}
    return Section(
        [row], {"long_s": cost.wall_s, "long_gb": cost.peak_gb, "long_report_mb": report}
    )


def _simulate(folder: Path, seconds: float, seed: int) -> Path:
    recording = synthetic.human(seconds, RATE, seed=seed).recording
    labels = [label for label in recording.labels if label not in _EXTRA_MARKERS]
    kinefit.write(recording.select(labels=labels), folder / "simulated.c3d")
    return folder / "simulated.c3d"
