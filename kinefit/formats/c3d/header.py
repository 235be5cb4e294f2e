"""The header and the parameters of a C3D file, as Intel, DEC or MIPS processors wrote them."""

import math
from dataclasses import dataclass, field
from itertools import count
from typing import BinaryIO, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import cut_off
from kinefit.formats.common.text import decode

BLOCK = 512
KEY = 0x50  # the second byte of every C3D file
INTEL, DEC, MIPS = 84, 85, 86
TEXT, BYTE, INTEGER, FLOAT = -1, 1, 2, 4  # types of parameter; the size of an item but for sign
TYPES = {TEXT: "u1", BYTE: "u1", INTEGER: "<u2", FLOAT: "<f4"}
MOST_EVENTS = 18  # in the first block, where their count, times, flags and labels lie at:
EVENT_COUNT, EVENT_TIMES, EVENT_FLAGS, EVENT_LABELS = 300, 304, 376, 396

_MOST_PARAMETER_BYTES = 4 << 20


@dataclass(frozen=True)
class Processor:
    """Decodes one processor's numbers."""

    kind: int

    def integers(self, data: bytes, sign: str = "i") -> Array:
        """16-bit words, signed ("i") or unsigned ("u")."""
        return np.frombuffer(data, f"{'>' if self.kind == MIPS else '<'}{sign}2")

    def floats(self, data: bytes) -> Array:
        """32-bit floats. DEC's have their halves swapped, and an exponent that is 2 higher."""
        if self.kind != DEC:
            return np.frombuffer(data, ">f4" if self.kind == MIPS else "<f4")
        bits = np.frombuffer(data, "<u4")
        return ((bits << 16) | (bits >> 16)).view(np.float32) / 4


class Parameter(NamedTuple):
    """One record. `data` is in Intel's encoding, and `shape` has its fastest axis first."""

    kind: int
    shape: tuple[int, ...]
    data: bytes
    description: bytes = b""
    locked: bool = False
    spelling: str = ""  # of its name, which is otherwise in capitals


@dataclass
class Header:
    """The fixed words of the first block, the parameters by "GROUP:NAME", and their groups."""

    processor: Processor
    points: int
    analog: int  # samples in one frame, over all channels
    first: int
    last: int
    scale: float  # negative if the samples are floats
    start: int  # the block, from 1, where the frames begin
    rate: float
    events: list[tuple[float, bytes, bytes]] = field(default_factory=list)  # time, flag, label
    parameters: dict[str, Parameter] = field(default_factory=dict)
    groups: dict[str, tuple[str, bytes]] = field(default_factory=dict)  # spelling, description

    def numbers(self, name: str) -> list[float]:
        """A numeric parameter's finite values; integers are unsigned."""
        found = self.parameters.get(name)
        if found is None or found.kind == TEXT:
            return []
        return [_decimal(v) for v in np.frombuffer(found.data, TYPES[found.kind]) if np.isfinite(v)]

    def number(self, name: str) -> float:
        """A numeric parameter's first value, or 0."""
        return next(iter(self.numbers(name)), 0)

    def texts(self, name: str) -> list[str]:
        """A text parameter's entries, followed by those of NAME2, NAME3 and so on."""
        texts: list[str] = []
        for part in count(1):
            found = self.parameters.get(name if part == 1 else f"{name}{part}")
            if found is None or found.kind != TEXT:
                break
            width = max(1, found.shape[0] if found.shape else 1)
            entries = (found.data[i : i + width] for i in range(0, len(found.data), width))
            texts += [decode(entry.split(b"\0")[0]).strip() for entry in entries]
        return texts


def is_c3d(start: bytes) -> bool:
    """Whether a file's first bytes are those of C3D, and of no text."""
    return start[1:2] == bytes([KEY]) and 0 < start[0] < 32 and b"\0" in start


def read_header(file: BinaryIO) -> Header:
    """Everything before the frames."""
    first = file.read(BLOCK)
    if len(first) > 1 and (first[1] != KEY or first[0] < 2):
        raise InputError("this is not a C3D file: it lacks the C3D header. Export it again")
    offset = BLOCK * (first[0] - 1)
    file.seek(offset)
    section = file.read(_MOST_PARAMETER_BYTES)
    if len(first) < BLOCK or len(section) < 4:
        raise cut_off("inside its header")
    kind = section[3] or INTEL
    if kind not in (INTEL, DEC, MIPS):
        raise InputError(f"this is not a C3D file, or a damaged one: unknown processor {kind}")
    processor = Processor(kind)
    words = processor.integers(first[:24], "u").tolist()
    scale, rate = map(_decimal, processor.floats(first[12:16] + first[20:24]))
    header = Header(processor, words[1], words[2], words[3], words[4], scale, words[8], rate)
    if header.start > first[0]:
        # The last parameter may run a little into the frames, but zeros rarely end the section.
        section = section[: BLOCK * header.start - offset]
    header.parameters, header.groups = _parameters(section, processor)
    header.events = _events(first, processor)
    return header


def _events(first: bytes, processor: Processor) -> list[tuple[float, bytes, bytes]]:
    count = int(processor.integers(first[EVENT_COUNT : EVENT_COUNT + 2], "u")[0])
    times = processor.floats(first[EVENT_TIMES:EVENT_FLAGS]).tolist()
    return [
        (times[i], first[EVENT_FLAGS + i :][:1], first[EVENT_LABELS + 4 * i :][:4])
        for i in range(count if count <= MOST_EVENTS else 0)
    ]


def _decimal(value: np.number) -> float:
    """The short decimal that a 32-bit float stands for: 119.88, not 119.879997."""
    return float(str(value))


def _parameters(
    section: bytes, processor: Processor
) -> tuple[dict[str, Parameter], dict[str, tuple[str, bytes]]]:
    """Follow the chain of records as far as it makes sense."""
    groups: dict[int, tuple[str, bytes]] = {}
    found: dict[tuple[int, str], Parameter] = {}
    at = 4
    while at + 2 < len(section):
        length, group = np.frombuffer(section, np.int8, 2, at).tolist()
        link = at + 2 + abs(length)
        if not length or not group or link + 4 > len(section):
            break
        name = decode(section[at + 2 : link]).strip()
        step = int(processor.integers(section[link : link + 2], "u")[0])
        if group < 0:
            groups.setdefault(-group, (name, _description(section, link + 2)))
        elif (value := _value(section, link + 2, step, processor)) is not None:
            found.setdefault((group, name), value._replace(locked=length < 0, spelling=name))
        if not step:
            break
        at = link + step
    named = {f"{groups[g][0]}:{x}".upper(): v for (g, x), v in found.items() if g in groups}
    return named, {group[0].upper(): group for group in groups.values()}


def _value(section: bytes, at: int, step: int, processor: Processor) -> Parameter | None:
    kind, rank = int.from_bytes(section[at : at + 1], signed=True), section[at + 1]
    shape = tuple(section[at + 2 : at + 2 + rank])
    start, size = at + 2 + rank, abs(kind) * math.prod(shape)
    if kind not in TYPES or start + size > len(section) or 0 < step < size:
        return None
    data = section[start : start + size]
    if kind in (FLOAT, INTEGER):
        values = processor.floats(data) if kind == FLOAT else processor.integers(data, "u")
        data = values.astype(TYPES[kind]).tobytes()
    return Parameter(kind, shape, data, _description(section, start + size))


def _description(section: bytes, at: int) -> bytes:
    return section[at + 1 : at + 1 + int.from_bytes(section[at : at + 1])]
