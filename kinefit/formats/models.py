"""Model files, and the models that ship with kinefit."""

import functools
from pathlib import Path

from kinefit.errors import InputError, unknown
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.safe_yaml import dump_yaml, load_yaml
from kinefit.formats.opensim.importing import is_osim, read_osim
from kinefit.language.compiler import compile_model
from kinefit.language.describe import describe_model
from kinefit.model import Model

_NAMED = Path(__file__).parents[1] / "language" / "named"
_HEADER = """\
# A kinefit model, in metres and radians. A plain number is known; {value, std} is uncertain,
# and once the model is calibrated its std is the standard error.
"""


def model_names() -> list[str]:
    """The names of the models that ship with kinefit.

    Returns:
        Names for `load_model`.
    """
    return sorted(path.stem for path in _NAMED.glob("*.yaml"))


def load_model(source: FilePath) -> Model:
    """The model in a YAML or .osim file, or a named one: chain, example1, hand, human or wrist.

    Args:
        source: a name, or a path.

    Returns:
        The model, in metres and radians whatever the units of its file.
    """
    path = Path(source)
    if isinstance(source, str) and source in model_names():
        return _named_model(source)
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"{unknown('model', str(source), model_names())}, or give a YAML file")
    with naming(path):
        return read_osim(path) if is_osim(path) else compile_model(load_yaml(path))


@functools.cache
def _named_model(name: str) -> Model:
    return compile_model(load_yaml(_NAMED / f"{name}.yaml"))


def save_model(model: Model, path: FilePath) -> None:
    """Write a model as YAML, from which `load_model` gives an equal one.

    Args:
        model: with its constants and their standard errors.
        path: the file, which is replaced all at once.
    """
    content = dump_yaml(describe_model(model))
    with atomic_path(path) as temporary:
        temporary.write_text(_HEADER + content, encoding="utf-8")
