"""One run: a resolved config becomes a task and its context, and then a stored result."""

import json
import time
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, Literal

import kinefit
from estimators.methods.method import Method
from estimators.methods.schema import build, typed
from experiments.config.composition import KEYS
from experiments.datasets.catalogue import data_folder
from experiments.datasets.interface import Dataset
from experiments.running.store import store
from experiments.style import styled
from experiments.task import Context, Result, Task
from kinefit.compiled import single_thread
from kinefit.errors import InputError, unknown
from kinefit.formats.common.folder import staged


def prepare(config: Mapping[str, Any]) -> tuple[Task, Context]:
    """Check every key of a config, and build what it describes."""
    for key in config.keys() - {*KEYS, "names"}:
        raise unknown("key", key, KEYS)
    for key in {"experiment", "seed", "size", "shared", "out"} - config.keys():
        raise InputError(f"the key {key} cannot be removed")
    task = build(config["experiment"], "experiment")
    if not isinstance(task, Task):
        raise InputError("experiment._target_ must be a subclass of experiments.task.Task")
    chosen = {group: config.get(group) for group in ("dataset", "estimator", "model")}
    names = config.get("names", {})
    for group, settings in chosen.items():
        if settings and group not in task.uses:
            raise InputError(f"experiment {names.get('experiment')} takes no {group}; leave it out")
    dataset, estimator, model = chosen.values()
    fetched = data_folder() if data_folder().is_dir() else None
    context = Context(
        seed=typed(config["seed"], int, "seed"),
        size=typed(config["size"], Literal["full", "quick"], "size"),
        shared=typed(config["shared"] or None, Path | None, "shared") or fetched,
        config_dir=Path(names["config_dir"]) if "config_dir" in names else None,
        dataset=build(dataset, "dataset") if dataset else None,
        estimator=Method.from_config(estimator, names.get("estimator")) if estimator else None,
        model=build(model, "model") if model else None,
    )
    if context.seed < 0:
        raise InputError("seed cannot be negative")
    if context.shared is not None and not context.shared.is_dir():
        raise InputError(f"{context.shared} is not a folder; correct shared= or KINEFIT_SHARED")
    for value, kind in ((context.dataset, Dataset), (context.model, kinefit.Model)):
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{kind.__name__.lower()}._target_ must give a {kind.__name__}")
    return task, context


def with_defaults(config: Mapping[str, Any], task: Task, context: Context) -> dict[str, Any]:
    """The config with the settings that it left at their defaults spelled out."""
    full = dict(config)
    for group, built in (("experiment", task), ("dataset", context.dataset)):
        if is_dataclass(built):
            settings = {field.name: getattr(built, field.name) for field in fields(built)}
            full[group] = json.loads(json.dumps(settings, default=str)) | config[group]
    return full


def run_config(config: Mapping[str, Any], out: Path) -> Result:
    """Run one experiment and store it in `out`, whole or not at all."""
    task, context = prepare(config)
    with staged(out) as folder, styled(), single_thread():
        start = time.process_time()
        result = task.run(context)
        store(result, with_defaults(config, task, context), time.process_time() - start, folder)
    return result
