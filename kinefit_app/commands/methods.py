"""`--method`: an entry of conf/estimator, or a user's own class."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from experiments.config.groups import choices
from experiments.config.methods import Method
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.recording import Recording


def add_option(parser: argparse.ArgumentParser, default: str) -> None:
    """Add `--method`. `default` says in words which is used without it."""
    about = f"{', '.join(choices('estimator'))} (`kinefit run` describes them), or module.Class"
    parser.add_argument("--method", metavar="NAME", type=_name, help=f"{about}; default: {default}")


def _name(given: str) -> str:
    return given if "." in given else given.lower().replace("-", "_")


def estimate(method: Method, recordings: Sequence[Recording], **offered: Any) -> list[Estimate]:
    """Run a method, with those of the offered settings that it takes and that are not None."""
    given = {k: v for k, v in offered.items() if method.takes(k) and v is not None}
    estimator = replace(method, settings={**method.settings, **given}).build()
    together = getattr(estimator, "estimate_trials", None)
    found = together(recordings) if together else list(map(estimator.estimate, recordings))
    for own, recording in zip(found, recordings, strict=True):
        if not isinstance(own, Estimate) or len(own.times) != recording.frames:
            raise InputError(f"{method.name} must return a kinefit.Estimate with a row per frame")
    return found
