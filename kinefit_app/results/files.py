"""The tables and exports of a fit. A writer refuses an estimate that lacks its content."""

from collections.abc import Callable, Sequence
from os.path import isfile
from pathlib import Path

import kinefit
from estimators.quality.evidence import Quality
from estimators.quality.repairs import repaired
from kinefit.errors import InputError, unknown
from kinefit.formats.common.folder import OPENSIM
from kinefit.formats.opensim.mot import write_mot
from kinefit.formats.tabular.tables import write_csv
from kinefit.kinematics.vertical import up_of
from kinefit.tables import table_columns

Writer = Callable[[Quality, Path], Sequence[str] | None]  # it may return notes on its file


def _write_filled(quality: Quality, path: Path) -> None:
    if quality.estimate.predicted is None or not quality.estimate.predicted.labels:
        raise InputError("the fit predicts no markers")
    complete, filled = repaired(quality)
    source = quality.recording.source
    kinefit.write(
        complete, path, filled=filled, original=source if source and isfile(source) else None
    )


def _write_skeleton(quality: Quality, path: Path) -> None:
    from kinefit.formats.bvh.writer import write_bvh  # slow to import

    write_bvh(quality.estimate, path, up=up_of(quality.estimate))


def _write_opensim(quality: Quality, path: Path) -> list[str]:
    from kinefit.formats.opensim.export import write_opensim  # slow to import

    return write_opensim(quality.estimate, quality.recording, path.parent)


def _table(name: str) -> Writer:
    return lambda quality, path: write_csv(path, table_columns(quality.estimate, name))


def _gait_table(name: str) -> Writer:
    def write(quality: Quality, path: Path) -> None:
        gait = quality.estimate.gait
        if gait is None or not (gait.events if name == "events" else gait.cycles):
            raise InputError(f"the trial has no {'step' if name == 'events' else 'whole stride'}")
        write_csv(path, gait.columns(name))

    return write


GAIT_TABLES = {f"{name}.csv": _gait_table(name) for name in ("events", "cycles", "measures")}
TABLES: dict[str, Writer] = {
    f"{name}.csv": _table(name)
    for name in ("joints", "joints_std", "markers", "markers_std", "angles")
}
EXPORTS: dict[str, tuple[str, Writer]] = {
    "c3d": ("filled.c3d", _write_filled),
    "trc": ("filled.trc", _write_filled),
    "mot": ("angles.mot", lambda quality, path: write_mot(quality.estimate, path)),
    "osim": (f"{OPENSIM}/model.osim", _write_opensim),
    "bvh": ("skeleton.bvh", _write_skeleton),
    "poses": ("poses.csv", _table("poses")),
    "npz": ("estimate.npz", lambda quality, path: kinefit.save_estimate(quality.estimate, path)),
}


def chosen_exports(options: Sequence[str]) -> list[str]:
    """The keys of `EXPORTS` that the `--export` options name."""
    kinds = [kind for option in options for kind in option.lower().replace(",", " ").split()]
    for kind in kinds:
        if kind not in (*EXPORTS, "all"):
            raise unknown("--export", kind, [*EXPORTS, "all"])
    return list(EXPORTS) if "all" in kinds else kinds
