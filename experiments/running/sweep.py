"""Sweeps: plan the jobs, hand the unfinished ones to a Hydra launcher, and merge the results."""

import hashlib
import json
import re
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml
from hydra._internal.callbacks import Callbacks
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode

import kinefit
from experiments.config.composition import compose_in, hydra_overrides, hydra_session, quoted
from experiments.running import job
from experiments.running.runner import prepare
from experiments.running.store import read_json, show, write_json, write_table
from experiments.style import styled
from kinefit.errors import InputError
from kinefit.formats.common.cells import as_text
from kinefit.formats.common.folder import check_folder, staged
from kinefit.parallel import cores

_EXTRAS = {"joblib": "joblib", "submitit": "slurm"}


class Job(NamedTuple):
    """One combination of the swept values. Its name changes with any setting."""

    name: str
    swept: dict[str, str]
    overrides: list[str]
    config: dict[str, Any]


def sweep(words: Sequence[str], extra: Path | None = None) -> int:
    """Run every combination that `out` does not hold yet. Return 1 if any failed."""
    _check_launcher(words)
    with hydra_session() as hydra:
        overrides = hydra_overrides(words, extra)
        jobs = _plan(hydra, overrides)
        _refuse_if_none_can_run(jobs)
        experiments = dict.fromkeys(j.config["names"]["experiment"] for j in jobs)
        out = Path(jobs[0].config["out"] or Path("multirun", "+".join(experiments))).expanduser()
        check_folder(out)
        jobs = [_as_stored(planned, out) for planned in jobs]
        pending = [j for j in jobs if not job.is_done(out / j.name)]
        print(f"{len(jobs)} jobs, {len(jobs) - len(pending)} already done", file=sys.stderr)
        try:
            if pending:
                _launch(hydra, overrides, pending, out.resolve())
        finally:
            failures = _merge(jobs, out)
    for name, cause in failures.items():
        print(f"failed: {name}: {cause}")
    print(f"{len(jobs) - len(failures)} of {len(jobs)} jobs merged into {out / 'results.csv'}")
    return int(bool(failures))


def _check_launcher(words: Sequence[str]) -> None:
    for plugin, extra in _EXTRAS.items():
        chosen = any(word.startswith(f"hydra/launcher={plugin}") for word in words)
        modules = ("hydra_plugins", f"hydra_plugins.hydra_{plugin}_launcher")
        if chosen and not all(map(find_spec, modules)):
            raise InputError(f"the {plugin} launcher is kinefit's extra: pip install '.[{extra}]'")


def _plan(hydra: Any, overrides: list[str]) -> list[Job]:
    parsed = OverridesParser.create(hydra.config_loader).parse_overrides(overrides)
    varying = [override.key_or_group for override in parsed if override.is_sweep_override()]
    jobs = {}
    for own in BasicSweeper.split_arguments(parsed, None)[0]:
        config = compose_in(own)
        values = dict(word.lstrip("+").partition("=")[::2] for word in own)
        swept = {key: values[key].replace("'", "") for key in varying}
        label = ",".join(f"{key.rpartition('.')[2]}={value}" for key, value in swept.items())
        identity = json.dumps([kinefit.__version__, config | {"out": None}], sort_keys=True)
        digest = hashlib.sha256(identity.encode()).hexdigest()[:8]
        name = f"{re.sub(r'[^A-Za-z0-9_=,.-]+', '', label)[:80] or 'job'}-{digest}"
        jobs[name] = Job(name, swept, own, config)
    if not jobs:
        raise InputError("the sweep is empty: one of its ranges holds no value")
    return list(jobs.values())


def _as_stored(planned: Job, out: Path) -> Job:
    """The job under the name that it has in `out`, if a sweep over other keys has met it."""
    earlier = sorted(out.glob(f"*-{planned.name.rpartition('-')[2]}/{job.CONFIG}"))
    return planned._replace(name=earlier[0].parent.name) if earlier else planned


def _refuse_if_none_can_run(jobs: Sequence[Job]) -> None:
    """A mistyped key spoils every job. A bad value spoils only its own, and the rest go on."""
    for number, planned in enumerate(jobs, start=1):
        try:
            prepare(planned.config)
            return
        except InputError:
            if number == len(jobs):
                raise


def _launch(hydra: Any, overrides: list[str], jobs: Sequence[Job], out: Path) -> None:
    for planned in jobs:
        folder = out / planned.name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / job.LOG).unlink(missing_ok=True)
        (folder / job.CONFIG).write_text(yaml.safe_dump(planned.config), encoding="utf-8")
    _submit(hydra, overrides, job.__name__, {out / j.name: j.overrides for j in jobs}, out)


def launch_program(program: str, folders: Sequence[Path], words: Sequence[str], out: Path) -> None:
    """Run a module on each of some folders, through the launcher that Hydra's overrides choose."""
    _check_launcher(words)
    with hydra_session() as hydra:
        overrides = ["~experiment", *words]
        _submit(hydra, overrides, program, dict.fromkeys(folders, overrides), out)


def _submit(
    hydra: Any, overrides: list[str], program: str, jobs: dict[Path, list[str]], out: Path
) -> None:
    """Hand each job's folder, with its overrides, to the launcher."""
    place = f"++out={quoted(str(out))}"
    config = hydra.compose_config("config", [*overrides, place], RunMode.MULTIRUN)
    share = f"++cores={_share_cores(config.hydra.launcher, len(jobs)) or 'null'}"
    context = HydraContext(hydra.config_loader, Callbacks(config))
    launcher = Plugins.instance().instantiate_launcher(context, job.launch, config)
    common = [place, share, f"++program={program}"]
    batch = [[*own, *common, f"++job={quoted(str(folder))}"] for folder, own in jobs.items()]
    try:
        launcher.launch(batch, initial_job_idx=0)
    except Exception as error:  # each launcher has its own, for a job that a scheduler ended
        print(f"the launcher stopped: {error}", file=sys.stderr)


def _share_cores(launcher: Any, jobs: int) -> int | None:
    """Each job's cores, such that those running at once do not want more than there are."""
    allowed, kind = cores(), launcher._target_.rpartition(".")[2]
    if kind == "SlurmLauncher":  # the scheduler allots them
        return None
    at_once = jobs if kind == "LocalLauncher" else 1
    if kind == "JoblibLauncher":  # -1 is all, -2 all but one
        wanted = launcher.n_jobs if launcher.n_jobs > 0 else allowed + 1 + launcher.n_jobs
        at_once = launcher.n_jobs = max(1, min(wanted, allowed, jobs))
    return max(1, allowed // at_once)


def _merge(jobs: Sequence[Job], out: Path) -> dict[str, str]:
    """Write results.csv, jobs.csv and metrics.json, and return job -> why it failed."""
    tables, records, failures = [], [], {}
    for planned in jobs:
        folder, keys = out / planned.name, {"job": planned.name, **planned.swept}
        if job.is_done(folder):
            metrics = read_json(folder / "metrics.json")["metrics"]
            records.append(keys | {"status": "done", "error": "", "metrics": metrics})
            tables.append(_labelled(folder / "results.csv", keys))
        else:
            failures[planned.name] = job.failure(folder)
            records.append(keys | {"status": "failed", "error": failures[planned.name]})
    with staged(out) as new:
        _pool([j for j in jobs if j.name not in failures], out, new)
        merged = pd.concat(tables) if tables else pd.DataFrame(columns=["job"])
        merged.to_csv(new / "results.csv", index=False, lineterminator="\n")
        write_table(pd.json_normalize(records), new / "jobs.csv")
        write_json({"failed": len(failures), "jobs": records}, new / "metrics.json")
    return failures


def _pool(done: Sequence[Job], out: Path, new: Path) -> None:
    """The tables, figures and page of all the jobs together, if their experiment can pool them."""
    if len({planned.config["names"]["experiment"] for planned in done}) == 1:
        with styled():
            if result := prepare(done[0].config)[0].pool({out / j.name: j.swept for j in done}):
                seeds = ", ".join(dict.fromkeys(str(planned.config["seed"]) for planned in done))
                show(result, done[0].config | {"seed": seeds}, new)


def _labelled(path: Path, keys: dict[str, str]) -> pd.DataFrame:
    """A job's rows, cell for cell as it wrote them, behind the swept values."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except pd.errors.EmptyDataError:
        table = pd.DataFrame()
    for place, (key, value) in enumerate(keys.items()):
        cell = value if re.fullmatch(r"-[\d.e-]+", value) else as_text(value)
        table.insert(place, f"swept_{key}" if key in table else key, cell)
    return table
