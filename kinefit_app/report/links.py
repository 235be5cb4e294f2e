"""Buttons that choose a part of the body, or a moment, everywhere on the page."""

import re
from collections.abc import Sequence

import numpy as np

from estimators.quality.evidence import Quality, once
from kinefit_app.report.markup import Html, join, tag
from kinefit_app.report.sensors import sensors
from kinefit_app.report.timeline import page_time

_MOST_STRETCHES = 20


def pick(kind: str, name: str, text: str | None = None) -> Html:
    """A name that chooses its "angle", "joint", "segment" or sensor when it is pressed."""
    return tag("button.link", text or name, data_pick=f"{kind}:{name}")


def moment(quality: Quality, first: int, last: int, about: str) -> Html:
    """A time that shows a stretch of frames, and chooses the first part that `about` names."""
    times = dict.fromkeys(f"{page_time(quality, frame):.2f}" for frame in (first, last))
    kinds, pattern = _names(quality)
    name = about if about in kinds else next(iter(pattern.findall(about)), None)
    return tag(
        "button.link.moment",
        f"{' to '.join(times)} s",
        title=about or None,
        data_frames=f"{first} {last}",
        data_of=name and f"{kinds[name]}:{name}",
    )


def stretches(quality: Quality, times: Sequence[Sequence[float]], about: str) -> Html:
    """The same for each (first, last) second on the estimate's clock."""
    clock = quality.estimate.times
    frames = np.searchsorted((clock[1:] + clock[:-1]) / 2, times[:_MOST_STRETCHES])
    more = f"and {len(times) - len(frames):,} more" if len(times) > len(frames) else None
    return join((join(moment(quality, a, b, about), " ") for a, b in frames.tolist()), more)


def linked(quality: Quality, text: str) -> Html:
    """A sentence in which each name of a sensor, joint, angle or segment can be pressed."""
    kinds, pattern = _names(quality)
    pieces = enumerate(pattern.split(text))
    return join(pick(kinds[piece], piece) if i % 2 else piece for i, piece in pieces)


@once
def _names(quality: Quality) -> tuple[dict[str, str], re.Pattern[str]]:
    """Name -> its kind, and a pattern that finds them. A number or one letter is no safe name."""
    estimate = quality.estimate
    kinds = {segment.name: "segment" for segment in estimate.segments}
    kinds |= dict.fromkeys(estimate.angles, "angle") | dict.fromkeys(estimate.joints, "joint")
    kinds |= dict.fromkeys(quality.recording.labels, "marker")
    kinds |= {sensor.name: sensor.kind for sensor in reversed(sensors(quality))}
    safe = [name for name in kinds if len(name) > 1 and not name.isdigit()]
    names = "|".join(map(re.escape, sorted(safe, key=len, reverse=True))) or "(?!)"
    return kinds, re.compile(rf"(?<!\w)({names})(?!\w)")
