"""The parameter section of a C3D file to be written."""

import math
import struct
from collections.abc import Mapping, Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.c3d.header import BLOCK, FLOAT, INTEGER, INTEL, KEY, TEXT, TYPES, Parameter

MOST = 255  # entries along one axis of a parameter, and blocks of parameters

_LONGEST_LABEL = 127  # bytes, so that a parameter's size fits a signed word
_MOST_GROUPS = 127


def parameter(value: int | float | str | tuple[int, int]) -> Parameter:
    """A number, a text, or a 32-bit count as its low and high words."""
    if isinstance(value, str):
        return Parameter(TEXT, (len(value),), value.encode())
    if isinstance(value, tuple):
        return Parameter(INTEGER, (2,), struct.pack("<HH", *value))
    kind = INTEGER if isinstance(value, int) else FLOAT
    return Parameter(kind, (), np.array(value, TYPES[kind]).tobytes())


def text_lists(name: str, texts: Sequence[str], cut: bool = False) -> dict[str, Parameter]:
    """NAME, NAME2 and so on, with 255 entries each. With `cut`, a long entry is shortened."""
    entries = [text.encode() for text in texts]
    if not cut and max(map(len, entries), default=0) > _LONGEST_LABEL:
        raise InputError(f"a C3D label holds at most {_LONGEST_LABEL} bytes; shorten the labels")
    found = {}
    for part, at in enumerate(range(0, len(entries), MOST), 1):
        own = [entry[:_LONGEST_LABEL] for entry in entries[at : at + MOST]]
        width = max(1, *map(len, own))
        data = b"".join(entry.ljust(width) for entry in own)
        found[f"{name}{part if part > 1 else ''}"] = Parameter(TEXT, (width, len(own)), data)
    return found


def entries(found: Parameter) -> Array:
    """(entries, items) a parameter's content, with a row for each place along its last axis."""
    return np.frombuffer(found.data, TYPES[found.kind]).reshape(
        math.prod(found.shape[-1:]), math.prod(found.shape[:-1])
    )


def with_entries(found: Parameter, rows: Array) -> Parameter:
    """The inverse of `entries`."""
    data = rows.astype(TYPES[found.kind]).tobytes()
    return found._replace(shape=(*found.shape[:-1], len(rows)), data=data)


def section(parameters: Mapping[str, Parameter], known: Mapping[str, tuple[str, bytes]]) -> bytes:
    """Whole blocks that hold these parameters, by "GROUP:NAME", each after its group."""
    groups: dict[str, dict[str, Parameter]] = {}
    for key, value in parameters.items():
        group, _, name = key.partition(":")
        groups.setdefault(group, {})[name] = value
    records = []
    for number, group in enumerate([*(groups | dict.fromkeys(known))][:_MOST_GROUPS], 1):
        spelling, description = known.get(group, (group, b""))
        records.append(_record(spelling, -number, b"", description, False))
        for name, (kind, shape, data, description, locked, spelling) in groups.get(
            group, {}
        ).items():
            body = struct.pack("bB", kind, len(shape)) + bytes(shape) + data
            records.append(_record(spelling or name, number, body, description, locked))
    blocks = (sum(map(len, records)) + 6) // BLOCK + 1
    if blocks > MOST:
        raise InputError("C3D has no room for so many labels and parameters; write TRC or NPZ")
    return b"".join([bytes([1, KEY, blocks, INTEL]), *records]).ljust(blocks * BLOCK, b"\0")


def _record(name: str, group: int, body: bytes, description: bytes, locked: bool) -> bytes:
    """The name, the distance to the next record, the body, and the description."""
    key, rest = name.encode()[:_LONGEST_LABEL], body + bytes([len(description)]) + description
    if not key or len(rest) + 2 > 0xFFFF:
        return b""  # only a damaged file has such a record
    start = struct.pack("bb", -len(key) if locked else len(key), group)
    return start + key + struct.pack("<H", len(rest) + 2) + rest
