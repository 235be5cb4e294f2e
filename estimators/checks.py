"""What the interface promises, as checks that run on any estimator."""

import copy
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from estimators.interface import Estimator
from kinefit import Estimate, InputError, Recording, load_estimate, save_estimate
from kinefit.arrays import Array

_SERIES = ("poses", "joints", "joints_std", "angles", "angles_std", "history", "rejected")


def check_estimator(estimator: Estimator, recording: Recording) -> None:
    """Check that an estimator keeps the promises of the interface. Accuracy is not judged.

    Args:
        estimator: an instance of the class to check.
        recording: a few seconds that it can estimate in full, with no gaps.

    Raises:
        AssertionError: with a line for each promise that it breaks.
    """
    broken = [promise for promise, kept in _promises(estimator, recording) if not kept]
    if broken:
        raise AssertionError("\n- ".join([f"{type(estimator).__name__} must:", *broken]))


def _promises(estimator: Estimator, recording: Recording) -> Iterator[tuple[str, object]]:
    twin, before = pickle.loads(pickle.dumps(estimator)), copy.deepcopy(recording)
    settings, found = estimator.settings(), estimator.estimate(recording)
    yield "give one finite row for each frame", _is_whole(found, recording)
    norms = [np.linalg.norm(pose[:, 3:], axis=1) for pose in found.poses.values()]
    yield "give poses with unit quaternions", np.allclose(norms, 1)
    valued = {*found.angles_std} <= {*found.angles} and {*found.joints_std} <= {*found.joints}
    yield "give a standard error only beside its value", valued
    errors: list[Array | float] = [*found.angles_std.values(), *found.constants_std.values()]
    errors += [bone.std for bone in found.bones if bone.std is not None]
    yield "leave out an unknown standard error, not zero it", all(np.all(e > 0) for e in errors)
    names = [None, *(segment.name for segment in found.segments)]
    ordered = all(s.parent in names[:i] for i, s in enumerate(found.segments, start=1))
    yield "list each segment once, parents first", ordered and len({*names}) == len(names)
    markers = [marker for segment in found.segments for marker in segment.markers]
    yield "put a marker on one segment at most", len({*markers}) == len(markers)
    yield "record its settings, as `finish` does", dict(found.settings) == settings
    yield "leave its settings unchanged", estimator.settings() == settings
    yield "leave its input unchanged", np.array_equal(recording.positions, before.positions, True)
    yield "repeat exactly", _same(found, twin.estimate_trials([recording])[0])
    with tempfile.TemporaryDirectory() as folder:
        save_estimate(found, Path(folder, "found.npz"))
        yield "give what can be stored", _same(found, load_estimate(Path(folder, "found.npz")))
    single = recording.select(slice(1))
    with suppress(InputError):
        yield "refuse or estimate a single frame", _is_whole(estimator.estimate(single), single)
    with suppress(InputError):
        estimator.estimate(Recording(recording.times))
        yield "refuse a recording without what it needs, as `require` does", False


def _series(estimate: Estimate) -> dict[tuple[str, str], Array]:
    markers = estimate.predicted.channels("position") if estimate.predicted else {}
    groups = {group: getattr(estimate, group) for group in _SERIES} | {"predicted": markers}
    return {(group, name): x for group, own in groups.items() for name, x in own.items()}


def _is_whole(estimate: Estimate, recording: Recording) -> bool:
    rows = [len(x) == recording.frames and np.isfinite(x).all() for x in _series(estimate).values()]
    return bool(rows) and all(rows) and np.array_equal(estimate.times, recording.times)


def _same(a: Estimate, b: Estimate) -> bool:
    ours, theirs = _series(a), _series(b)
    alike = (a.segments, a.bones, a.model, [*ours]) == (b.segments, b.bones, b.model, [*theirs])
    return alike and all(np.array_equal(x, theirs[key], True) for key, x in ours.items())
