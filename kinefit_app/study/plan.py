"""A study's file, checked and turned into one job for each subject."""

import glob
import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

import kinefit
from estimators.fitting.options import Options, items
from estimators.fitting.selection import same_source
from estimators.methods.schema import typed
from kinefit.errors import InputError, unknown
from kinefit.formats.common.files import naming
from kinefit.formats.common.safe_yaml import load_yaml
from kinefit_app.results.files import chosen_exports
from kinefit_app.results.results import trial_names

FORMAT_VERSION = 1

_FILES = ("model", "static", "segments", "markers", "cameras", "with")  # options that are paths
_OF_LIFT = ("rig", "height", "roots")
_FOLDER = re.compile(r"\w[\w .+-]{0,99}(?<![ .])")  # a name that any file system takes
_OWN_FILES = ("index.html", "measures.csv", "differences.csv", "multirun.yaml")


class Trial(NamedTuple):
    """One recording of a subject.

    Attributes:
        name: that of its folder of results.
        condition: as the study names it.
        path: its file.
        problem: why it cannot be used, if that is clear from the study's file.
    """

    name: str
    condition: str
    path: str
    problem: str = ""


@dataclass(frozen=True)
class Job:
    """All that fitting one subject takes, in plain values, with whole paths.

    Attributes:
        subject: the name.
        trials: in the order of the study's file.
        conditions: all of the study's, in the order in which they first appear.
        options: of `estimators.fit`.
        exports: keys of `EXPORTS`.
    """

    subject: str
    trials: list[Trial]
    conditions: list[str]
    options: dict[str, Any]
    exports: list[str]

    @property
    def inputs(self) -> list[Path]:
        """Every file that the results depend on."""
        named = [*(Path(trial.path) for trial in self.trials), *Options.checked(self.options).files]
        return [file for path in named for file in (path, *sorted(path.glob("**/*")))]

    def digest(self) -> str:
        """Changes with the job, the content of any of its files, and kinefit's version."""
        own = {trial.condition for trial in self.trials}
        plain = asdict(self) | {"conditions": [c for c in self.conditions if c in own]}
        digest = hashlib.sha256(json.dumps([kinefit.__version__, plain], sort_keys=True).encode())
        for path in self.inputs:
            if path.is_file() and os.access(path, os.R_OK):
                with path.open("rb") as file:
                    digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


def read_study(path: Path) -> list[Job]:
    """The jobs in a study's file. A mistake in that file is refused; a missing trial is noted."""
    content, folder = load_yaml(path), path.absolute().parent
    with naming(path):
        common = dict(_mapping(content, "the file", "subjects: and options such as model: human"))
        if (version := common.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
            raise InputError(
                f"its format_version is {version!r}, not {FORMAT_VERSION}; upgrade kinefit"
            )
        subjects = _mapping(common.pop("subjects", None), "subjects", "a name for each subject")
        _check_names(list(subjects))
        shared, conditions, jobs = _options(common, folder, ""), list[str](), []
        for name, entry in subjects.items():
            own = dict(_mapping(entry, f"subjects.{name}", "trials: and the subject's options"))
            listed = _mapping(
                own.pop("trials", None), f"subjects.{name}.trials", "condition: [files]"
            )
            options = shared | _options(own, folder, f"subjects.{name}.")
            conditions += [condition for condition in listed if condition not in conditions]
            exports = chosen_exports(items(options.pop("export", None) or ()))
            trials = _trials(listed, folder, options.get("static"), f"subjects.{name}.trials")
            jobs.append(Job(name, trials, conditions, options, exports))
    return jobs


def _mapping(value: Any, where: str, content: str) -> Mapping[str, Any]:
    if not (isinstance(value, Mapping) and value):
        raise InputError(f"{where} must hold {content}")
    return value


def _check_names(names: list[str]) -> None:
    """Each becomes a folder, also where capitals make no difference."""
    taken = set(_OWN_FILES)
    for name in names:
        if not _FOLDER.fullmatch(name) or name.casefold() in taken:
            raise InputError(
                f"the subject {name!r} cannot have a folder of its own; give it another name, of "
                "letters, digits, _ and -"
            )
        taken.add(name.casefold())


def _options(given: Mapping[str, Any], folder: Path, where: str) -> dict[str, Any]:
    """Options under their Python names, with whole paths. A null takes back one from the top."""
    kinds = {n.rstrip("_"): k for n, k in get_type_hints(Options).items() if n not in _OF_LIFT}
    kinds["export"] = list[str] | str
    options = {}
    for key, value in given.items():
        if (name := key.lstrip("-").replace("-", "_")) not in kinds:
            others = ["trials"] if where else ["subjects"]
            raise unknown(f"key {where}{key}:", key, [*others, *kinds])
        if isinstance(value, Mapping) and "_target_" in value:
            raise InputError(f"{where}{key}: a study holds plain values, and no _target_")
        value = None if value is None else typed(value, kinds[name], where + key)
        if name in _FILES and not (name == "model" and value in kinefit.model_names()):
            value = _placed(value, folder)
        options[name] = value
    return options


def _placed(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_placed(item, folder) for item in value]
    if not isinstance(value, str):
        return value
    return os.path.normpath(folder / os.path.expanduser(value.replace("\\", "/")))


def _trials(listed: Mapping[str, Any], folder: Path, static: Any, where: str) -> list[Trial]:
    found: list[tuple[str, str, str]] = []
    for condition, given in listed.items():
        patterns = typed(given, list[str] | str, f"{where}.{condition}")
        if not patterns:
            raise InputError(f"{where}.{condition} lists no file")
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            for path, problem in _matches(pattern, folder, static):
                if earlier := [c for c, other, _ in found if same_source(path, other)]:
                    problem = f"{path}: it is already listed under {earlier[0]}"
                found.append((condition, path, problem))
    # The trials that can be used are named first, so that a repeat does not rename its original.
    usable = [Path(path) for _, path, problem in found if not problem]
    names = iter(trial_names(usable))
    return [Trial(Path(p).name if why else next(names), c, p, why) for c, p, why in found]


def _matches(pattern: str, folder: Path, static: Any) -> Iterator[tuple[str, str]]:
    """Each file of a name or a pattern, and its problem. A pattern skips the static trial."""
    whole = _placed(pattern, folder)
    if os.path.exists(whole):
        yield whole, ""
        return
    found = glob.glob(_placed(pattern, Path(glob.escape(str(folder)))), recursive=True)
    paths = [path for path in sorted(found) if not same_source(path, static)]
    yield from [(path, "") for path in paths] or [(whole, f"{whole}: there is no such file")]
