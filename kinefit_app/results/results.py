"""The folder that `kinefit fit` leaves: what goes where, and what the terminal is told."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import kinefit
from estimators.quality.evidence import Quality
from kinefit.errors import InputError
from kinefit.estimate import Estimate
from kinefit.formats.common.folder import SUMMARY, write_summary
from kinefit.formats.marker_map import write_marker_map
from kinefit.parallel import spread
from kinefit.progress import progress
from kinefit.recording import Recording
from kinefit_app.report.page import write_page
from kinefit_app.results.files import EXPORTS, TABLES, Writer
from kinefit_app.results.summary import account, describe

MODEL, MAP, REPORT = "model.yaml", "markers.yaml", "report.html"


@dataclass(frozen=True)
class Results:
    """The plan of a result folder.

    Attributes:
        out: where it will be.
        trials: the recordings' files. With several, each gets a folder beside one model.
        exports: keys of `EXPORTS`.
        keep_model: whether `out` already holds the model that is tracked, which then stays.
    """

    out: Path
    trials: Sequence[Path]
    exports: Sequence[str] = ()
    keep_model: bool = False

    @property
    def folders(self) -> list[Path]:
        """Each trial's folder, relative to `out`."""
        return [Path(name) for name in trial_names(self.trials)] if self.trials[1:] else [Path()]

    @property
    def names(self) -> list[Path]:
        """Every file that may be written, relative to `out`."""
        names = [folder / name for folder in self.folders for name in (*self._writers, SUMMARY)]
        return names if self.keep_model else [*names, Path(MODEL)]

    def write(self, stage: Path, fits: Sequence[Quality], **more: Any) -> str:
        """Fill a staged folder, and return a short account of it. `more` joins the summary."""
        model = fits[0].estimate.model
        lines: list[str] = []
        if model is not None and not self.keep_model:
            kinefit.save_model(model, stage / MODEL)
        self._write_map(stage, fits[0].estimate, [fit.recording for fit in fits])
        for folder, quality in zip(self.folders, fits, strict=True):
            (stage / folder).mkdir(exist_ok=True)
            left_out = {} if model else {MODEL: "the fit has no kinematic model"}
            left_out |= self._write_files(stage / folder, quality)
            write_summary(stage / folder, describe(quality) | {"left_out": left_out, **more}, stage)
            lines += _account(quality, left_out, self.out / folder / REPORT)
        return "\n".join(lines)

    @property
    def _writers(self) -> dict[str, Writer]:
        return TABLES | dict(EXPORTS[key] for key in self.exports) | {REPORT: write_page}

    def _write_map(self, stage: Path, estimate: Estimate, trials: Sequence[Recording]) -> None:
        """The map that a template's match used, unless the folder's own one was given."""
        rows, given = (estimate.diagnostics.get(key) for key in ("assignments", "map_file"))
        if rows and not (given and (self.out / MAP).exists() and (self.out / MAP).samefile(given)):
            entries = {row["label"]: row["landmark"] or row["segment"] for row in rows}
            notes = {row["label"]: f"by {row['basis']}" for row in rows}
            moving = {label for trial in trials for label in trial.labels}
            write_marker_map(stage / MAP, entries, notes, entries.keys() - moving)

    def _write_files(self, folder: Path, quality: Quality) -> dict[str, str]:
        """Write what the estimate can fill, and return why each other file is left out."""
        writers = self._writers
        left_out: dict[str, str] = {}

        def write(name: str) -> str | None:
            try:
                writers[name](quality, folder / name)
            except InputError as error:
                return str(error).removeprefix(f"{folder / name}: ")
            return None

        # The page is mostly Python and the tables a kernel, so they go well side by side.
        together = [REPORT, *(name for name in writers if name in TABLES)]
        apart = [name for name in writers if name not in together]
        with progress("Writing", len(writers), "file") as advance:
            reasons = chain(spread(write, together), map(write, apart))
            for name, reason in zip(together + apart, reasons, strict=True):
                left_out |= {name: reason} if reason else {}
                advance(1)
        return left_out


def trial_names(paths: Sequence[Path]) -> list[str]:
    """A folder name for each file: its stem, told from its namesakes by folder or by type.

    Names differ in more than case, which some file systems ignore.
    """
    choices = [
        (path.stem, f"{path.absolute().parent.name}_{path.stem}", f"{path.stem}_{path.suffix[1:]}")
        for path in paths
    ]
    names: list[str] = []
    taken = {MODEL, MAP, SUMMARY, REPORT, *TABLES, *(name for name, _ in EXPORTS.values())}
    for own in choices:
        distinct = (
            name
            for i, name in enumerate(own)
            if sum(other[i].casefold() == name.casefold() for other in choices) == 1
        )
        name = base = re.sub(r"^\.+", "_", next(distinct, own[0]))
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{base}_{number}"
        taken.add(name.casefold())
        names.append(name)
    return names


def _account(quality: Quality, left_out: dict[str, str], report: Path) -> Iterator[str]:
    yield from account(quality)
    yield from (f"  {'Not written':<14}{name}: {why}" for name, why in left_out.items())
    yield f"  {'Report':<14}{report}"
