"""Which of a table's triples are gyroscopes, accelerometers and magnetometers, and whose."""

import re
from collections.abc import Callable

from kinefit.arrays import Array
from kinefit.formats.common.inertial import force_unit, stated_rate_unit
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.common.units import length_unit
from kinefit.formats.tabular.columns import Group, Layout

UNNAMED = "imu"  # the name of a sensor that its table does not name

_WORDS = {
    "gyroscope": r"gyr(o(scope|s)?)?|ang(ular)?[\W_]?(vel(ocity)?|rate)|rotation[\W_]?rate",
    "accelerometer": r"acc(el(erations?|erometer)?)?",
    "magnetometer": r"mag(n(etometer|etic([\W_]?field)?)?)?",
}
_LETTERS = {"g": "gyroscope", "w": "gyroscope", "a": "accelerometer", "m": "magnetometer"}
_LETTERED = re.compile(r"(?:(.*)[\s_./-])?([a-z])", re.IGNORECASE)
_ORIENTATION = re.compile(r"|q|quat(ernion)?|ori(entation)?|rot(ation)?", re.IGNORECASE)


def without_inertial(
    tracks: Tracks, triples: list[Group], layout: Layout, values: Callable[[Group], Array]
) -> list[Group]:
    """Give the tracks their inertial sensors, and return the triples that may be positions.

    A sensor is an accelerometer with a gyroscope or an orientation of the same name.
    """
    lettered = _lettered(triples, layout)
    sensors: dict[str, dict[str, int]] = {}
    for i, group in enumerate(triples):
        if found := _worded(group.name) or lettered.get(i):
            sensors.setdefault(found[0], {}).setdefault(found[1], i)
    alone = sum(map(len, sensors.values())) == len(triples)
    oriented = {_stem(name): name for name, _ in tracks.orientations + tracks.unordered}
    taken: list[int] = []
    scales = []
    for stem, own in sensors.items():
        if "accelerometer" not in own or not ("gyroscope" in own or stem in oriented):
            continue
        force = values(triples[own["accelerometer"]])
        if not (alone or stem in oriented or force_unit(force)):
            continue
        name = oriented[stem] if stem != UNNAMED and stem in oriented else stem
        for channels in (tracks.orientations, tracks.unordered):
            channels[:] = [(name if _stem(x) == stem else x, four) for x, four in channels]
        tracks.forces.append((name, force))
        if "gyroscope" in own:
            rate = triples[own["gyroscope"]]
            scales.append(stated_rate_unit(layout.units[rate.columns[0]]))
            tracks.rates.append((name, values(rate) * (scales[-1] or 1.0)))
        if "magnetometer" in own:
            tracks.ignored[triples[own["magnetometer"]].name] = "a magnetometer, which is not used"
        taken += own.values()
    tracks.rates_stated = all(scales)
    others = [i for i in range(len(triples)) if i not in taken]
    for place, i in enumerate(others):
        if i in lettered and lettered[i][1] != "magnetometer":
            tracks.computed[place] = f"not a position: by its title, a lone {lettered[i][1]}"
    return [triples[i] for i in others]


def _stem(name: str) -> str:
    """A sensor's name, however its words are joined."""
    words = re.findall(r"[^\s_./-]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return UNNAMED if _ORIENTATION.fullmatch("".join(words)) else "_".join(words)


def _worded(name: str) -> tuple[str, str] | None:
    """The sensor and the kind of reading in a name such as `shank_Gyr`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    for kind, word in _WORDS.items():
        stem, count = re.subn(rf"(?i)(?<![a-z])({word})(?![a-z])", " ", spaced, count=1)
        if count:
            return _stem(stem), kind
    return None


def _lettered(triples: list[Group], layout: Layout) -> dict[int, tuple[str, str]]:
    """Place -> sensor and kind, for titles such as `gx` and `thorax_ax`.

    Markers may be called A and G too. Those have a unit of length, or other letters beside them,
    or stand among other markers with titles in another style, as `G_x` or `Gx`.
    """
    matches = {i: m for i, group in enumerate(triples) if (m := _LETTERED.fullmatch(group.name))}
    markers = {m[1] for m in matches.values() if m[2].lower() not in _LETTERS}
    paired = len(matches) == len(triples) and {"a", "g"} <= {m[2].lower() for m in matches.values()}
    return {
        i: (_stem(match[1] or ""), _LETTERS[match[2].lower()])
        for i, match in matches.items()
        if match[1] not in markers
        and not length_unit(layout.units[triples[i].columns[0]])
        and (paired or re.search(r"[agmw][xX]$", layout.names[triples[i].columns[0]]))
    }
