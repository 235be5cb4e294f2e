"""What a release offers and stores, as plain data.

With a release installed, `python snapshot.py FOLDER` writes its snapshot. Before the next one, add
the names that have been documented since to `DOCUMENTED`.
"""

import contextlib
import dataclasses
import functools
import inspect
import io
import json
import pkgutil
import re
import sys
import tempfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

import numpy as np
import yaml

import conf
import estimators
import kinefit
import synthetic
from estimators.pins import read_pins
from kinefit.formats.marker_map import read_marker_map
from kinefit.rig import load_rig

DOCUMENTED = {
    "kinefit": "read write load_model save_model load_estimate save_estimate Recording Model "
    "Estimate Joint Sensor Body Segment show_progress InputError Recording.select "
    "Recording.replace Model.replace Estimate.replace model_names Recording.channels",
    "kinefit.estimate": "Bone",
    "kinefit.language": "compile_model",
    "kinefit.rig": "load_rig Rig Camera Link VideoRig",
    "kinefit.formats.asf": "read_amc",
    "kinefit.formats.bvh": "read_bvh write_bvh",
    "kinefit.formats.mot": "write_mot",
    "kinefit.formats.keypoints": "read_keypoints read_views read_calibration",
    "kinefit.formats.opensim.export": "write_opensim",
    "kinefit_app.report": "write_report",
    "estimators": "Automatic Estimator Estimator.estimate Estimator.estimate_trials GaussNewtonEKF "
    "GaussNewtonEKF.published GaussNewtonEKF.step GaussNewtonEKF.reset Horn RiemannianEKF "
    "SkeletonLearning Automatic.learn Estimator.require Estimator.finish check_estimator "
    "TwoPassEKF VideoSmoother",
    "estimators.horn": "align",
    "estimators.functional": "SCoRE SARA",
    "estimators.gauss_newton": "hold_posture",
    "estimators.inertial": "wear",
    "estimators.template": "adapt personalise Subject",
    "estimators.kirk": "Kirk",
    "estimators.video": "VideoSmoother",
    "estimators.riemannian": "PublishedEKF PublishedEKF.step PublishedEKF.reset",
    "estimators.monocular": "MonocularGaussNewton TrajectoryBasis",
    "synthetic": "simulate human human_model chain_trial random_motion Simulation",
    "synthetic.detector": "Detector Detector.detect aim_camera",
    "synthetic.faults": "dropouts gaps blackout spikes swap soft_tissue skin",
    "synthetic.cameras": "film orbit",
    "experiments.report": "write_report",
    "experiments.task": "Task",
}
COMMANDS = ("demo", "info", "fit", "lift", "check", "run")
RIG = """format_version: 1
camera: {fx: 900, fy: 910, cx: 320, cy: 240}
pixel_noise: 2
links:
  - {parent: shoulder, child: elbow, length: 0.3}
  - {parent: elbow, child: wrist, length: 0.25}
initial: {elbow: [0.3, 0, 3]}
initial_noise: 0.05
root_noise: 0.01
fixed: {shoulder: [0, 0, 3]}
"""
PINS = "format_version: 1\nupper: [A, B, C]\nlower: [D, E]\n"
OPENERS = {
    "model.yaml": kinefit.load_model,
    "estimate.npz": kinefit.load_estimate,
    "recording.npz": kinefit.read,
    "rig.yaml": load_rig,
    "pins.yaml": lambda path: read_pins(path, list("ABCDE")),
    "human.yaml": kinefit.load_model,
    "human.npz": kinefit.load_estimate,
    "learned.yaml": kinefit.load_model,
    "markers.yaml": lambda path: read_marker_map(
        path, kinefit.load_model("human"), [kinefit.read(path.with_name("person.npz"))]
    ),
}


def plain(value):
    """An object as JSON, with every field of it."""
    if dataclasses.is_dataclass(value):
        fields = (field.name for field in dataclasses.fields(value) if field.name != "source")
        return {name: plain(getattr(value, name)) for name in fields}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return [list(value.shape), plain(float(np.nansum(value))), int(np.sum(value != value))]
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return f"{value:.9g}" if isinstance(value, float) else value


def parameters(name):
    """Each parameter of a callable: its name, its kind, and whether it must be given."""
    try:
        found = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    except (TypeError, ValueError):  # a constant or an exception has no signature
        return []
    return [[p.name, p.kind.name, p.default is p.empty] for p in found]


def flags(main, command):
    """The options that a command's help lists."""
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([command, "--help"])
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", text.getvalue())))


def outputs(main, recording, out):
    """The keys of a fit's summary and of `info --json`, and the columns of the fit's tables."""
    with contextlib.redirect_stdout(io.StringIO()):
        assert not main(["fit", str(recording), "--model=human", "--export=npz", f"--out={out}"])
    with contextlib.redirect_stdout(io.StringIO()) as text:
        main(["info", str(recording), "--json"])
    found = {p.name: p.read_text("utf-8").partition("\n")[0].split(",") for p in out.glob("*.csv")}
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    rows = [key for key in ("segments", "joints", "bones", "assignments") if summary[key]]
    found |= {key: list(summary[key][0]) for key in rows}
    return found | {"summary.json": list(summary), "info": list(json.loads(text.getvalue()))}


@functools.cache
def configs():
    """Each file of conf/, as it is written."""
    root = Path(conf.__file__).parent
    paths = sorted(root.rglob("*.yaml"))
    return {p.relative_to(root).as_posix(): yaml.safe_load(p.read_text("utf-8")) for p in paths}


def _write(folder):
    from estimators import toolbox

    main = metadata.entry_points(group="console_scripts")["kinefit"].load()

    recording, _, start = synthetic.chain_trial(0, duration=0.5)
    estimate = estimators.GaussNewtonEKF(start).estimate(recording)
    kinefit.save_estimate(estimate, folder / "estimate.npz")
    kinefit.save_model(estimate.model, folder / "model.yaml")
    wrist = synthetic.simulate(kinefit.load_model("wrist"), times=recording.times).recording
    both = wrist.replace(positions=recording.positions, labels=recording.labels)
    kinefit.write(synthetic.faults.dropouts(both, 0.1), folder / "recording.npz")
    (folder / "rig.yaml").write_text(RIG)
    (folder / "pins.yaml").write_text(PINS)
    kinefit.write(synthetic.human(0.5, 20.0).recording, folder / "person.npz")
    with tempfile.TemporaryDirectory() as work:
        written = outputs(main, folder / "person.npz", Path(work))
        for name, kept in (("model.yaml", "human.yaml"), ("estimate.npz", "human.npz")):
            (folder / kept).write_bytes(Path(work, name).read_bytes())
        (folder / "markers.yaml").write_bytes(Path(work, "markers.yaml").read_bytes())
    learned = estimators.Automatic().estimate(synthetic.human(4.0, 30.0).recording)
    kinefit.save_model(learned.model, folder / "learned.yaml")
    names = [f"{home}.{name}" for home, listed in DOCUMENTED.items() for name in listed.split()]
    names += [f"estimators.toolbox.{name}" for name in toolbox.__all__]
    names += re.findall(r'"_target_": "([^"]+)"', json.dumps(configs()))
    snapshot = {
        "contents": {name: plain(read(folder / name)) for name, read in OPENERS.items()},
        "signatures": {name: parameters(name) for name in sorted(set(names))},
        "flags": {command: flags(main, command) for command in COMMANDS},
        "configs": configs(),
        "outputs": written,
    }
    for name, part in snapshot.items():
        rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in part.items())
        (folder / f"{name}.json").write_text(f"{{\n{rows}\n}}\n")


if __name__ == "__main__":
    _write(Path(sys.argv[1]))
