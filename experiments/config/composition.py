"""Composing a config from conf/ and the command line, with Hydra."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from estimators.methods.groups import FOLDER, choices
from kinefit.errors import InputError, unknown

GROUPS = ("experiment", "dataset", "estimator", "model")
KEYS = (*GROUPS, "seed", "size", "out", "shared")
_PATH_KEY = re.compile(r"out|shared|.*\.(path|folder|url)")
_TRIAL_ID = re.compile(r"""(?<![\w"'])\d+_\d+(?![\w"'])""")


def _full_or_quick(full: Any, quick: Any, *, _root_: DictConfig) -> Any:
    return quick if _root_.size == "quick" else full


OmegaConf.register_new_resolver("full_or_quick", _full_or_quick, replace=True)


def hydra_overrides(words: Sequence[str], extra: Path | None = None) -> list[str]:
    """The user's overrides as Hydra must see them.

    Any key of a group may be set, since its schema judges it. Paths and CMU ids are quoted:
    Hydra would refuse an accent in the one, and read 15_02 as 1502.
    """
    overrides = [_override(word, extra) for word in words]
    if extra is not None:
        overrides.append(f"hydra.searchpath=[{quoted(f'file://{extra.resolve()}')}]")
    return overrides


def _override(word: str, extra: Path | None) -> str:
    key, equals, value = word.partition("=")
    name = key.lstrip("+")
    if word.startswith("~") or re.match(r"hydra[./]", name):
        return word
    if not equals:
        raise InputError(f"{word!r} is not KEY=VALUE; for example, experiment=horn_noise")
    if name.split(".")[0] not in KEYS:
        raise unknown("key", name.split(".")[0], KEYS)
    if name in GROUPS:
        known = choices(name, extra)
        for choice in value.split(","):
            if choice not in known and choice != "null" and "(" not in value:
                raise unknown(name, choice, known)
        return f"{name}={value}"
    if name.endswith(".trials"):
        value = _TRIAL_ID.sub(lambda found: f"'{found[0]}'", value)
    elif _PATH_KEY.fullmatch(name) and value != "null" and not re.search(r"""^["']|\${""", value):
        sweeps = name != "out" and not Path(value).exists()
        value = ",".join(map(quoted, value.split(",") if sweeps else [value]))
    return f"++{name}={value}"


def quoted(text: str) -> str:
    """Text as one value of an override."""
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + (m[2] and "\\'"), text) + "'"


@contextmanager
def hydra_session() -> Iterator[Any]:
    """Yield Hydra, set up on conf/. Its complaints become InputError."""
    try:
        with initialize_config_dir(str(FOLDER), job_name="kinefit", version_base="1.3"):
            yield GlobalHydra.instance().hydra
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        lines = str(error).split("Config search path")[0].splitlines()
        causes = [str(error.__cause__).splitlines()[0]] if error.__cause__ else []
        if getattr(error, "override", None):
            lines = [f"cannot parse {error.override.lstrip('+')}:", *lines[:1]]  # type: ignore[union-attr]
        message = " ".join(dict.fromkeys(line.strip() for line in [*lines, *causes] if line))
        raise InputError(message) from error


def compose_config(words: Sequence[str], extra: Path | None = None) -> dict[str, Any]:
    """The resolved config for some overrides, as plain values."""
    with hydra_session():
        return compose_in(hydra_overrides(words, extra))


def compose_in(overrides: list[str]) -> dict[str, Any]:
    """Within a session: the config as plain values, with each group's choice under "names"."""
    config = compose("config", overrides, return_hydra_config=True)
    names = {group: name for group in GROUPS if (name := config.hydra.runtime.choices.get(group))}
    for path in config.hydra.searchpath:
        names["config_dir"] = path.removeprefix("file://")
    with open_dict(config):
        del config["hydra"]
    values = cast(dict, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    return values | {"names": names}
