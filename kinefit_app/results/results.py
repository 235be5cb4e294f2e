"""The folder that `kinefit fit` leaves: what goes where, and what the terminal is told."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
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
from kinefit_app.report.index import Entry, write_index
from kinefit_app.report.page import write_page
from kinefit_app.results.files import EXPORTS, GAIT_TABLES, TABLES, Writer
from kinefit_app.results.summary import account, describe

MODEL, MAP, REPORT, INDEX = "model.yaml", "markers.yaml", "report.html", "index.html"


@dataclass(frozen=True)
class Results:
    """The plan of a result folder.

    Attributes:
        out: where it will be.
        trials: the recordings' files. With several, each gets a folder beside one model.
        exports: keys of `EXPORTS`.
        keep_model: whether `out` already holds the model that is tracked, which then stays.
        study_names: in a study, each trial's folder. The study's own index is then above `out`.
    """

    out: Path
    trials: Sequence[Path]
    exports: Sequence[str] = ()
    keep_model: bool = False
    study_names: Sequence[str] = ()

    @property
    def folders(self) -> list[Path]:
        """Each trial's folder, relative to `out`."""
        names = self.study_names or (trial_names(self.trials) if self.trials[1:] else [""])
        return [Path(name) for name in names]

    @property
    def names(self) -> list[Path]:
        """Every file that may be written, relative to `out`."""
        names = [folder / name for folder in self.folders for name in (*self._writers, SUMMARY)]
        names += [Path(INDEX)] * self._has_index
        return names if self.keep_model else [*names, Path(MODEL)]

    def write(self, stage: Path, fits: Sequence[Quality], **more: Any) -> str:
        """Fill a staged folder, and return a short account of it. `more` joins the summary."""
        model = fits[0].estimate.model
        lines: list[str] = []
        if model is not None and not self.keep_model:
            kinefit.save_model(model, stage / MODEL)
        self._write_map(stage, fits[0].estimate, [fit.recording for fit in fits])
        if self._has_index:
            (stage / INDEX).touch()  # so that each summary lists it
        for folder, quality in zip(self.folders, fits, strict=True):
            (stage / folder).mkdir(exist_ok=True)
            left_out = {} if model else {MODEL: "the fit has no kinematic model"}
            notes = self._write_files(stage / folder, quality, left_out)
            summary = describe(quality) | _analysis(quality.estimate) | {"left_out": left_out}
            summary |= {"notes": notes} if notes else {}
            write_summary(stage / folder, summary | more, stage)
            lines += _account(quality, left_out, notes, self.out / folder / REPORT)
        if self._has_index:
            entries = [Entry(folder.name, stage / folder / REPORT) for folder in self.folders]
            write_index(stage / INDEX, self.out.absolute().name or "Trials", entries)
            lines.append(f"All the trials: {self.out / INDEX}")
        return "\n".join(lines)

    @property
    def _has_index(self) -> bool:
        return len(self.trials) > 1 and not self.study_names

    @property
    def _writers(self) -> dict[str, Writer]:
        index = f"../../{INDEX}" if self.study_names else f"../{INDEX}" if self._has_index else None
        page: Writer = partial(write_page, index=index)
        return TABLES | dict(EXPORTS[key] for key in self.exports) | {REPORT: page}

    def _write_map(self, stage: Path, estimate: Estimate, trials: Sequence[Recording]) -> None:
        """The map that a template's match used, unless the folder's own one was given."""
        rows, given = (estimate.diagnostics.get(key) for key in ("assignments", "map_file"))
        if rows and not (given and (self.out / MAP).exists() and (self.out / MAP).samefile(given)):
            entries = {row["label"]: row["landmark"] or row["segment"] for row in rows}
            notes = {row["label"]: f"by {row['basis']}" for row in rows}
            moving = {label for trial in trials for label in trial.labels}
            write_marker_map(stage / MAP, entries, notes, entries.keys() - moving)

    def _write_files(self, folder: Path, quality: Quality, left_out: dict[str, str]) -> list[str]:
        """Write what the estimate can fill, and return notes. `left_out` gains each refusal."""
        writers = self._writers | (GAIT_TABLES if quality.estimate.gait else {})
        notes: list[str] = []

        def write(name: str) -> str | None:
            try:
                notes.extend(writers[name](quality, folder / name) or ())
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
        return notes


def trial_names(paths: Sequence[Path]) -> list[str]:
    """A folder name for each file: its stem, told from its namesakes by folder or by type.

    Names differ in more than case, which some file systems ignore.
    """
    choices = [
        (path.stem, f"{path.absolute().parent.name}_{path.stem}", f"{path.stem}_{path.suffix[1:]}")
        for path in paths
    ]
    names: list[str] = []
    taken = {MODEL, MAP, SUMMARY, REPORT, INDEX, *TABLES, *(name for name, _ in EXPORTS.values())}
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


def _analysis(estimate: Estimate) -> dict[str, Any]:
    """What the summary says of the mass and the gait, where they were asked for."""
    found = {"mass_kg": estimate.diagnostics["mass"]} if "mass" in estimate.diagnostics else {}
    if gait := estimate.gait:
        found["gait"] = {
            "events": Counter(event.source for event in gait.events),
            "cycles": Counter(cycle.side for cycle in gait.cycles),
            "means": [mean._asdict() for mean in gait.means],
        }
    return found


def _account(
    quality: Quality, left_out: dict[str, str], notes: Sequence[str], report: Path
) -> Iterator[str]:
    yield from account(quality)
    if (gait := quality.estimate.gait) and gait.cycles:
        left, right = (sum(cycle.side == side for cycle in gait.cycles) for side in "lr")
        sources = " and the ".join(sorted({event.source for event in gait.events}))
        yield f"  {'Strides':<14}{left} left and {right} right, with events from the {sources}"
    yield from (f"  {'Note':<14}{note}" for note in notes)
    yield from (f"  {'Not written':<14}{name}: {why}" for name, why in left_out.items())
    yield f"  {'Report':<14}{report}"
