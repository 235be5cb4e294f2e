"""Writes docs/reference.md from the docstrings of the public names.

Run it as: python docs/reference.py
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

PUBLIC = {
    "Files": {
        "kinefit": "read write load_model model_names save_model load_estimate save_estimate",
        "kinefit.language": "compile_model",
        "kinefit.rig": "load_rig VideoRig",
        "kinefit.formats.keypoints": "read_keypoints read_views read_calibration",
        "kinefit.formats.opensim.export": "write_opensim",
        "kinefit_app.report": "write_report",
    },
    "Data": {
        "kinefit": "Recording Estimate Model Joint Sensor Body Segment InputError show_progress",
        "kinefit.estimate": "Bone",
    },
    "Estimators": {
        "estimators": "Estimator check_estimator Automatic GaussNewtonEKF TwoPassEKF Horn "
        "SkeletonLearning RiemannianEKF",
        "estimators.gauss_newton": "hold_posture",
        "estimators.horn": "align",
        "estimators.functional": "SCoRE SARA",
        "estimators.inertial": "wear",
        "estimators.kirk": "Kirk",
        "estimators.template": "personalise adapt Subject",
        "estimators.video": "VideoSmoother",
        "estimators.riemannian": "PublishedEKF",
        "estimators.monocular": "MonocularGaussNewton TrajectoryBasis",
    },
    "Simulation": {
        "synthetic": "simulate Simulation random_motion human human_model chain_trial",
        "synthetic.detector": "Detector aim_camera",
        "synthetic.faults": "dropouts gaps blackout spikes swap skin soft_tissue",
    },
}
# The methods that are public. A subclass's are listed only where it adds them.
METHODS = {
    "Recording": "select channels replace",
    "Estimator": "estimate estimate_trials require finish",
    "Automatic": "learn",
    "GaussNewtonEKF": "published step reset",
    "PublishedEKF": "step reset",
    "Detector": "detect",
}
_HEAD = """# API reference

Lengths are in metres, angles in radians and times in seconds; quaternions are wxyz; NaN is missing.
[The overview](api.md) says how these fit together, and [the toolbox](matlab.md) has its own page.
`python docs/reference.py` makes this page from the docstrings."""
_SECTION = re.compile(r"^(Args|Attributes|Returns|Yields|Raises):\n((?:(?:    .*)?\n?)*)", re.M)
_WIDTH = 96


def public() -> Iterator[tuple[str, str, Any]]:
    """The topic, full name and object of each public function, class and method."""
    for topic, modules in PUBLIC.items():
        for module, names in modules.items():
            for name in names.split():
                yield topic, f"{module}.{name}", (item := resolve_name(f"{module}:{name}"))
                for method in METHODS.get(name, "").split():
                    yield topic, f"{module}.{name}.{method}", getattr(item, method)


def parameters(item: Any) -> list[inspect.Parameter]:
    """What a caller passes."""
    if isinstance(item, type) and issubclass(item, Exception):
        return []
    return [p for p in inspect.signature(item).parameters.values() if p.name != "self"]


def entries(item: Any) -> dict[str, str]:
    """Argument or attribute names, with commas between -> their description; a base's included."""
    owners = reversed(item.__mro__) if isinstance(item, type) else [item]
    return {
        names: " ".join(text.split())
        for owner in owners
        for title, body in _SECTION.findall(inspect.cleandoc(owner.__doc__ or ""))
        if title in ("Args", "Attributes")
        for names, text in re.findall(r"^    ([\w*, ]+): (.*(?:\n {8}.*)*)", body, re.M)
    }


def _signature(name: str, item: Any) -> str:
    made = {f.name: f.default_factory for f in fields(item)} if is_dataclass(item) else {}
    words = []
    for p in parameters(item):
        if p.kind is p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        default = p.default if made.get(p.name, MISSING) is MISSING else made[p.name]()
        shown = "" if default is p.empty else "=" + re.sub(r"\s+", "\xa0", repr(default))
        words.append(stars + p.name + shown)
    text = f"{name.rpartition('.')[2]}({', '.join(words)})"
    lines = textwrap.fill(text, _WIDTH, subsequent_indent="    ", break_long_words=False)
    return lines.replace("\xa0", " ")


def _describe(name: str, item: Any) -> Iterator[str]:
    text = inspect.getdoc(item) or ""
    yield f"### `{name}`"
    yield f"```text\n{_signature(name, item)}\n```"
    yield _SECTION.sub("", text).strip()
    if rows := entries(item):
        cells = (f"| `{key}` | {about.replace('|', '&#124;')} |" for key, about in rows.items())
        yield "\n".join(["| name | meaning |", "|---|---|", *cells])
    for title, body in _SECTION.findall(text):
        if title not in ("Args", "Attributes"):
            yield textwrap.fill(f"**{title}** {' '.join(body.split())}", _WIDTH)


def page() -> str:
    """The whole reference, as Markdown."""
    blocks = [_HEAD]
    for topic in PUBLIC:
        own = {name: item for where, name, item in public() if where == topic}
        links = (f"[`{n.rpartition('.')[2]}`](#{n.replace('.', '').lower()})" for n in own)
        blocks += [f"## {topic}", " · ".join(links)]
        blocks += [block for name, item in own.items() for block in _describe(name, item)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
