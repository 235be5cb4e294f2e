"""An entry is a method with the inputs that it is given, named as in "gauss_newton+static"."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

import estimators
from estimators.methods.method import Method
from estimators.methods.schema import parameters
from estimators.sources.choice import choose_source
from experiments.leaderboard.blind import aliases, renamed, unmasked
from experiments.peers import is_installed
from experiments.peers.baselines import BASELINES, Baseline
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.recording import Recording

INPUTS = {
    "model": "a model",
    "rig": "keypoints from calibrated cameras",
    "limbs": "known limb lengths and roots, as in experiment=lift_cmu",
    "segments": "each segment's markers",
    "static": "a static trial",
    "skin_prior": "a skin prior fitted without the trial's laboratory",
    "depths": "the true depths of the limbs",
    "lags": "lone sensors, each with a time constant",
    "opensim": "an OpenSim model that matches its sensors",
}
_OPTIONAL = ("segments", "static", "skin_prior")
_VARIANTS = {"ball": {"knee": "ball"}, "rigid": {"mount": "rigid"}, "nameless": {}}
_DEFAULTS = ("automatic", "gauss_newton", "video")  # what `estimators.fit` chooses among
TUNED: dict[str, Mapping[str, Any]] = {
    "skeleton_learning": {"affinity": "local", "alpha": 0.002},
    "kirk": {"affinity": "local", "alpha": 0.01},
}
"""What `experiment=benchmark_tuning` chooses for simulations. On real bone it is worse."""


@dataclass(frozen=True)
class Entry:
    """`needs` are keys of a trial's inputs. A blind entry sees the markers shuffled and renamed."""

    name: str
    method: Method | Baseline
    needs: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    blind: bool = False

    @classmethod
    def named(cls, name: str, extra: Path | None = None) -> "Entry":
        """A baseline; or a method of conf/estimator or `extra`, with words after plus signs."""
        if name in BASELINES:
            return cls(name, BASELINES[name], BASELINES[name].needs)
        method, *words = name.split("+")
        return cls.of(Method.named(method, extra), *words)

    @classmethod
    def of(cls, method: Method, *words: str) -> "Entry":
        """The method with what it requires, and with the inputs and variants that `words` name."""
        for word in set(words) - {*_OPTIONAL, *_VARIANTS}:
            raise unknown("word after +:", word, [*_OPTIONAL, *_VARIANTS])
        takes = {"segments": "segments", "skin_prior": "skin_prior", "rigid": "mount"}
        takes |= {"ball": "model"}
        for word in (word for word in words if word in takes and not method.takes(takes[word])):
            raise InputError(f"{method.name}+{word}: {method.name} takes no {takes[word]}")
        needs = [*method.requires, *(word for word in words if word in _OPTIONAL)]
        kind = str(parameters(method.target)[0]["rig"].annotation) if "rig" in needs else ""
        needs += ["limbs"] * ("Rig" in kind and "VideoRig" not in kind)
        options = {key: value for word in words for key, value in _VARIANTS.get(word, {}).items()}
        blind = not method.requires or "nameless" in words
        return cls("+".join([method.name, *words]), method, tuple(needs), options, blind)

    def tuned(self) -> "Entry":
        """At the settings for simulations, wherever the user gave none."""
        if isinstance(own := self.method, Baseline):
            return self
        settings = {**TUNED.get(own.name, {}), **own.settings}
        return replace(self, method=replace(own, settings=settings))

    def why_not(self, recording: Recording, inputs: Mapping[str, Any], labels: bool) -> str:
        """Why it cannot enter, if it cannot. `labels` is whether the task is to label markers."""
        if isinstance(method := self.method, Baseline):
            kinds, labeller = [method.reads], method.labels
            if method.package and not is_installed(method.package):
                return f"it needs {method.package}: pip install '.[peers]' in kinefit's folder"
        else:
            own = None if method.requires else method.build()
            kinds = getattr(own, "needs", ["position"] if own else [])
            labeller = labels and hasattr(method.target, "label")
        if labeller != labels:
            return "it has no method label(recording)" if labels else "it only labels markers"
        if missing := [INPUTS.get(need, need) for need in self.needs if need not in inputs]:
            return f"it needs {missing[-1]}"
        if kinds and not any(recording.channels(kind) for kind in kinds):
            return f"it needs {' or '.join(kinds)} samples"
        return ""

    def run(self, recording: Recording, given: Mapping[str, Any], labels: bool) -> Any:
        """Its estimate, or else the labelled recording."""
        if isinstance(self.method, Baseline):
            return self.method.run(recording, **given)
        if labels:
            return self.method.build(**given).label(recording)
        given = {**given, **self.options}
        if pins := given.get("segments"):
            recording = recording.select(labels=[x for own in pins.values() for x in own])
        if not (self.blind and recording.labels):
            return _estimate(self.method, recording, given)
        static = given.get("static")
        names = aliases([recording, *filter(None, [static])], np.random.default_rng(0))
        if static:
            given["static"] = renamed(static, names)
        if pins:
            given["segments"] = {name: [names[x] for x in own] for name, own in pins.items()}
        return unmasked(_estimate(self.method, renamed(recording, names), given), names)


def _estimate(method: Method, recording: Recording, given: dict[str, Any]) -> Estimate:
    """kinefit's defaults run as users get them. Any other method runs with nothing around it."""
    rig = given.get("rig")
    is_default = method.name in _DEFAULTS and method == Method.named(method.name)
    if is_default and "skin_prior" not in given and not (rig and rig.links):
        filmed = {"rig": "human", "cameras": rig.cameras, "height": rig.height} if rig else {}
        return estimators.fit(recording, **given | filmed)
    static, knee = given.pop("static", None), given.pop("knee", None)
    recordings = [recording, *filter(None, [static])]
    if "model" in given:
        subject = choose_source(given["model"], [recording], static=static, knee=knee)
        given["model"], recordings = subject.model, list(subject.recordings)
    return method.estimate(recordings, **given)[0]
