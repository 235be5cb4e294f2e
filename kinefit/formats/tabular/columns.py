"""What the titles of a table's columns mean: a time, a coordinate, part of a quaternion."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from kinefit.formats.common.units import length_unit

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
RADIANS = {"rad": 1.0, "radians": 1.0} | dict.fromkeys(["deg", "degrees", "°"], math.pi / 180)

_OTHER_UNIT = re.compile(r"\S+/\S+|n|n[. ]?m?m|w|g|v|px|pixels?|dps|[uµ]t")
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[\uff08]([^()\[\]]{1,20})[)\]\uff09]|(.*)[_ ](\w{1,11})")
_NO_UNIT = re.compile(r"[(\[](-?)[)\]]$")
_TIME = re.compile(
    r"(elapsed|rel(ative)?)?time(s|stamps?)?|t|secs?|seconds|zeit|temps|tiempo|tempo"
)
_FRAME = re.compile(
    r"(frame|field|sample)(s|number|no|nr|num|index|idx|id)?|index|item|packetcounter"
)
_ID = "(name|id|label|idx|index|number|no|nr)?"
# What a column of names may assign each row to, the surest titles first.
_KEYS = [
    ("label", re.compile(r"(marker|point|joint|keypoint|landmark|bodypart|node)(name|label)?")),
    (
        "label",
        re.compile(
            rf"(marker|point|joint|keypoint|landmark|node|segment|sensor){_ID}|label|name|id"
        ),
    ),
    ("subject", re.compile(rf"(subject|person|participant|individual|actor|animal|player){_ID}")),
    ("take", re.compile(rf"(trial|take|session|recording|run|rep(etition)?|file){_ID}")),
    ("group", re.compile(rf"(track|skeleton|body|object|instance|segment|side|hand){_ID}|id")),
]
_PADDING = re.compile(r"|subframe|unnamed\d+")
_BETWEEN = r"[_ .:/-]"
_AXIS = r"(?P<part>[wxyz])"
_NUMBERED = r"(?P<family>q)(?:uat(?:ernion)?)?[_ \[]?(?P<part>[0-4])\]?"
# The ways to name a component, the surest first. A title goes to the first set that it completes.
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?:(?P<name>.*){_BETWEEN})?(?P<family>[qtpr]?){_AXIS}",
        rf"(?P<name>.*)[(\[](?P<family>q?){_AXIS}[)\]]",
        rf"(?P<name>.*?){_BETWEEN}?{_NUMBERED}",
        rf"{_NUMBERED}{_BETWEEN}(?P<name>.+)",
        rf"(?P<family>q?){_AXIS}(?:{_BETWEEN}|(?=\d))(?P<name>.+)",
        rf"(?P<name>.+)(?P<family>){_AXIS}",
        rf"(?P<family>){_AXIS}(?P<name>.+)",
    )
]
_SCALAR_PART = re.compile(
    rf"((?:orientation|quat(?:ernion)?){_BETWEEN})s(?:calar)?$", re.IGNORECASE
)
_COMPLETE = ("wxyz", "xyz", "0123", "1234")
_INDEXED = re.compile(r"(?P<name>.+?)(?:[_ .](?P<plain>\d+)| ?[(\[](?P<index>\d+)[)\]])")
_NAMELESS = re.compile(r"|pos(ition)?|loc(ation)?|coord(inate)?s?|world", re.IGNORECASE)


class Group(NamedTuple):
    """Columns that belong together, in the order of `parts`: "xyz", "wxyz", "0123" or "1234".

    `family` is the letter before the axis, as in `qx` or `TX`, in lower case; it is empty if the
    parts are only counted, as in `A[0]`.
    """

    name: str
    family: str
    parts: str
    columns: list[int]


@dataclass
class Layout:
    """The meaning of every column. Each has a name, and a unit in lower case or empty."""

    names: list[str]
    units: list[str]
    groups: list[Group]
    time: int | None = None
    frame: int | None = None
    keys: dict[str, int] = field(default_factory=dict)  # columns of names, by what they name
    angles: dict[int, str] = field(default_factory=dict)
    others: list[int] = field(default_factory=list)


def is_unit(text: str) -> bool:
    """Whether this is a unit of any kind."""
    word = text.lower()
    return bool(length_unit(word) or word in SECONDS | RADIANS or _OTHER_UNIT.fullmatch(word))


def is_axis(title: str) -> bool:
    """Whether this names a component and nothing else, as `X`, `qw` and `TZ (mm)` do."""
    match = _FORMS[0].fullmatch(_without_unit(title)[0])
    return bool(match and not match["name"])


def lay_out(titles: Sequence[str]) -> Layout:
    """Read the titles."""
    known = set(titles)
    # pandas numbers the columns that repeat: A_x, A_x.1
    titles = [
        t[: t.rfind(".")] if re.search(r"\.\d+$", t) and t[: t.rfind(".")] in known else t
        for t in titles
    ]
    parts = [
        (t, "") if t.endswith("px") and t[:-1] + "y" in known else _without_unit(t) for t in titles
    ]
    names, units = [name for name, _ in parts], [unit for _, unit in parts]
    layout = Layout(names, units, _groups([_SCALAR_PART.sub(r"\1w", name) for name in names]))
    grouped = {column for group in layout.groups for column in group.columns}
    words = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    for i, (name, word) in enumerate(zip(names, words, strict=True)):
        if i in grouped or _PADDING.fullmatch(word):
            continue
        if layout.time is None and _TIME.fullmatch(word):
            layout.time = i
        elif layout.frame is None and _FRAME.fullmatch(word):
            layout.frame = i
        elif units[i] in RADIANS:
            layout.angles[i] = name
        else:
            layout.others.append(i)
    long = any(_NAMELESS.fullmatch(group.name) for group in layout.groups)
    for role, pattern in _KEYS:
        free = (i for i in layout.others if i not in layout.keys.values())
        column = next((i for i in free if pattern.fullmatch(words[i])), None)
        if column is not None and (long or role != "label"):
            layout.keys.setdefault(role, column)
    if "label" in layout.keys:
        layout.groups = [
            g._replace(name="") if _NAMELESS.fullmatch(g.name) else g for g in layout.groups
        ]
    return layout


def _without_unit(title: str) -> tuple[str, str]:
    if bare := _NO_UNIT.search(title := title[:1000].strip()):
        return title[: bare.start()].strip(), bare[1]
    match = _WITH_UNIT.fullmatch(title)
    if match:
        name, unit = (match[1], match[2].strip()) if match[2] else (match[3], match[4])
        if is_unit(unit) and unit.lower() != "w":
            return name, unit.lower()
    return title, ""


def _groups(names: Sequence[str]) -> list[Group]:
    free, groups = dict(enumerate(names)), []
    for form in _FORMS:
        sets: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for i, name in free.items():
            if match := form.fullmatch(name):
                key = ((match["name"] or "").strip(), match["family"].lower())
                sets[key][match["part"].lower()].append(i)
        for (name, family), found in sets.items():
            groups += [Group(name, family, *whole) for whole in _complete_sets(found)]
        for group in groups:
            for column in group.columns:
                free.pop(column, None)
    groups += _counted_groups(free, alone=all(group.parts != "xyz" for group in groups))
    return sorted(groups, key=lambda group: min(group.columns))


def _counted_groups(names: dict[int, str], alone: bool) -> list[Group]:
    """`A[0]` to `A[2]` or `A[3]`. `A_1` to `A_3` are any three channels, if others say x, y, z."""
    sets: dict[str, dict[str, int]] = defaultdict(dict)
    for i, name in names.items():
        if (match := _INDEXED.fullmatch(name)) and (alone or match["index"]):
            sets[match["name"]].setdefault(match["index"] or match["plain"], i)
    found = ((name, "".join(sorted(own)), own) for name, own in sets.items())
    return [
        Group(name, "", parts if len(own) == 4 else "xyz", [own[part] for part in parts])
        for name, parts, own in found
        if parts in ("012", "123", "0123", "1234") and len(own) == len(parts)
    ]


def _complete_sets(found: dict[str, list[int]]) -> list[tuple[str, list[int]]]:
    """Take whole sets out of part -> columns. A name that repeats gives several."""
    sets = []
    for w in found["w"]:  # a scalar part goes with the axes that stand nearest to it
        if all(found[axis] for axis in "xyz"):
            at = min(range(len(found["y"])), key=lambda k: abs(found["y"][k] - w))
            sets.append(("wxyz", [w, *(found[a].pop(min(at, len(found[a]) - 1)) for a in "xyz")]))
    for parts in _COMPLETE[1:]:
        whole = list(zip(*(found[part] for part in parts), strict=False))
        sets += [(parts, list(columns)) for columns in whole]
        for part in parts:
            del found[part][: len(whole)]
    return sets
