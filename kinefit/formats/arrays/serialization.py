"""Recordings and estimates stored whole, as NPZ: plain arrays, and a JSON index that joins them."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from kinefit.analysis.results import Gait
from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.estimate import Bone, Estimate
from kinefit.finding import Finding
from kinefit.formats.arrays.archive import read_npz, write_npz
from kinefit.formats.common.files import FilePath, naming
from kinefit.model import Model, Segment
from kinefit.recording import Recording
from kinefit.uncertainty import ErrorSource

FORMAT_VERSION = 2  # which only added fields; those that a file lacks take their defaults
INDEX = "kinefit"  # the array that holds the JSON

_CLASSES = {
    kind.__name__: kind for kind in (Recording, Estimate, Segment, Bone, Finding, ErrorSource, Gait)
}


def save_estimate(estimate: Estimate, path: FilePath) -> None:
    """Write an estimate, with its model, so that `load_estimate` gives it back unchanged.

    Args:
        estimate: of any method.
        path: an NPZ file, which is replaced all at once.
    """
    with naming(path):
        _save(estimate, path, {})


def load_estimate(path: FilePath) -> Estimate:
    """Read what `save_estimate` wrote.

    Args:
        path: an NPZ file, such as the estimate.npz of `kinefit fit --export npz`.

    Returns:
        The estimate, with its model.
    """
    with naming(path):
        arrays = read_npz(path)
        estimate = restore(arrays) if INDEX in arrays else None
        if not isinstance(estimate, Estimate):
            raise InputError("this file holds no estimate; recordings are read by kinefit.read")
    return estimate


def save_recording(recording: Recording, path: FilePath, filled: Array | None) -> None:
    """Write a recording. `times`, `positions` and `labels` are there for plain numpy too."""
    arrays = {"labels": np.array(recording.labels, dtype=str)}
    _save(recording, path, arrays if filled is None else arrays | {"filled": filled})


def restore(arrays: Mapping[str, Array]) -> Any:
    """The object that the index among these arrays describes."""
    try:
        index = json.loads(arrays[INDEX].tobytes())
        if index["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"its format_version is {index['format_version']}, and this kinefit reads up to "
                f"{FORMAT_VERSION}; upgrade kinefit"
            )
        return _decoded(index["content"], arrays)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"its index is damaged ({error!r}); save it again") from None


def _save(content: Recording | Estimate, path: FilePath, arrays: dict[str, Array]) -> None:
    index = {"format_version": FORMAT_VERSION, "content": _encoded(content, "", arrays)}
    write_npz(path, arrays | {INDEX: np.frombuffer(json.dumps(index).encode(), dtype=np.uint8)})


def _encoded(value: Any, name: str, arrays: dict[str, Array]) -> Any:
    """JSON in which every object is {kind: content}. Arrays move to `arrays`, near `name`."""

    def part(item: Any, key: object) -> Any:
        return _encoded(item, f"{name}/{key}" if name else str(key), arrays)

    if isinstance(value, np.generic | os.PathLike):
        value = value.item() if isinstance(value, np.generic) else os.fspath(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        key = "/".join(re.sub(r"[^\w-]", "_", word[:100]) or "_" for word in name.split("/"))
        key = f"{key}.{len(arrays)}" if key in arrays else key
        arrays[key] = value
        return {"array": key}
    if isinstance(value, list | tuple):
        items = [part(item, i) for i, item in enumerate(value)]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping):
        return {"dict": [[part(key, "key"), part(item, key)] for key, item in value.items()]}
    if isinstance(value, Model):
        from kinefit.language import describe_model

        return {"Model": describe_model(value)}
    if type(value) in _CLASSES.values():
        value = value.evaluated() if isinstance(value, ErrorSource) else value
        content = {
            field.name: part(getattr(value, field.name), field.name) for field in fields(value)
        }
        return {type(value).__name__: content}
    raise InputError(f"{name} is a {type(value).__name__}, which cannot be stored without pickle")


def _decoded(value: Any, arrays: Mapping[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decoded(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return arrays[content]
    if kind in ("tuple", "dict"):
        return (tuple if kind == "tuple" else dict)(_decoded(content, arrays))
    if kind == "Model":
        from kinefit.language import compile_model

        return compile_model(content)
    parts = {name: _decoded(item, arrays) for name, item in content.items()}
    if kind == "Recording" and isinstance(parts.get("positions"), np.ndarray):
        parts["positions"].flags.writeable = False  # so that it is shared, not copied
    return _CLASSES[kind](**parts)
