"""An estimator chosen by config, built once an experiment has the model or rig that it needs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from experiments.config.composition import group_config
from experiments.config.schema import checked_arguments, find_target
from kinefit.errors import InputError

_SUPPLIED = ("model", "rig")


@dataclass(frozen=True)
class Method:
    """An estimator's class and checked settings."""

    name: str
    target: Callable[..., Any]
    settings: Mapping[str, Any]

    @classmethod
    def named(cls, name: str) -> Method:
        """The method of conf/estimator/NAME.yaml."""
        return cls.from_config(group_config("estimator", name), name)

    @classmethod
    def from_config(cls, config: Mapping[str, Any], name: str | None = None) -> Method:
        """The method that a config's `_target_` names."""
        target = find_target(config, "estimator")
        settings = checked_arguments(target, config, "estimator", _SUPPLIED)
        return cls(name or str(config["_target_"]).rpartition(".")[2], target, settings)

    @property
    def requires(self) -> tuple[str, ...]:
        """What the experiment must give it: "model", "rig" or nothing."""
        parameters = inspect.signature(self.target).parameters
        return tuple(
            name
            for name in _SUPPLIED
            if name in parameters
            and name not in self.settings
            and parameters[name].default is inspect.Parameter.empty
        )

    def build(self, **available: Any) -> Any:
        """The estimator, given those of `available` that it requires."""
        for name in self.requires:
            if available.get(name) is None:
                raise InputError(f"estimator {self.name} needs a {name}, and there is none here")
        estimator = self.target(**self.settings, **{n: available[n] for n in self.requires})
        if not callable(getattr(estimator, "estimate", None)):
            raise InputError(f"estimator {self.name} has no method estimate(recording)")
        return estimator
