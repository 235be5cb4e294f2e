"""An estimator chosen by config, built once the model or rig that it needs is at hand."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from estimators.methods.groups import FOLDER, choices
from estimators.methods.schema import checked_arguments, find_target, parameters
from kinefit.errors import InputError, unknown
from kinefit.estimate import Estimate
from kinefit.formats.common.safe_yaml import load_yaml
from kinefit.recording import Recording

_SUPPLIED = ("model", "rig")


@dataclass(frozen=True)
class Method:
    """An estimator's class and checked settings."""

    name: str
    target: Callable[..., Any]
    settings: Mapping[str, Any]

    @classmethod
    def named(cls, name: str, extra: Path | None = None) -> Method:
        """The method of estimator/NAME.yaml in `extra` or conf/, or the class module.Class."""
        if "." in name:
            return cls.from_config({"_target_": name}, name)
        if name not in choices("estimator", extra):
            raise unknown("estimator", name, choices("estimator", extra))
        files = (root / "estimator" / f"{name}.yaml" for root in (FOLDER, extra) if root)
        return cls.from_config(load_yaml(next(filter(Path.is_file, files))), name)

    @classmethod
    def from_config(cls, config: Mapping[str, Any], name: str | None = None) -> Method:
        """The method that a config's `_target_` names."""
        target = find_target(config, "estimator")
        settings = checked_arguments(target, config, "estimator", _SUPPLIED)
        return cls(name or str(config["_target_"]).rpartition(".")[2], target, settings)

    def takes(self, setting: str) -> bool:
        """Whether its constructor has this argument."""
        return setting in parameters(self.target)[0]

    @property
    def requires(self) -> tuple[str, ...]:
        """What it must be given: "model", "rig" or nothing."""
        needed = {name for name, p in parameters(self.target)[0].items() if p.default is p.empty}
        return tuple(name for name in _SUPPLIED if name in needed - set(self.settings))

    def build(self, **available: Any) -> Any:
        """The estimator, given those of `available` that it requires."""
        for name in self.requires:
            if available.get(name) is None:
                raise InputError(f"estimator {self.name} needs a {name}, and there is none here")
        estimator = self.target(**self.settings, **{n: available[n] for n in self.requires})
        if not callable(getattr(estimator, "estimate", None)):
            raise InputError(f"estimator {self.name} has no method estimate(recording)")
        return estimator

    def estimate(self, recordings: Sequence[Recording], **offered: Any) -> list[Estimate]:
        """Run it, with those of the offered settings that it takes and that are not None."""
        given = {k: v for k, v in offered.items() if self.takes(k) and v is not None}
        estimator = replace(self, settings={**self.settings, **given}).build()
        together = getattr(estimator, "estimate_trials", None)
        found = together(recordings) if together else list(map(estimator.estimate, recordings))
        for own, recording in zip(found, recordings, strict=True):
            if not isinstance(own, Estimate) or len(own.times) != recording.frames:
                raise InputError(f"{self.name} must return a kinefit.Estimate with a row per frame")
        return found


def plain_name(given: str) -> str:
    """A method's name as conf/estimator spells it."""
    return given if "." in given else given.lower().replace("-", "_")
