"""Running the entries on the trials, and the base of every experiment that does so."""

import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

import kinefit
from experiments.datasets.interface import Dataset, Trial
from experiments.datasets.simulated import with_rough_model
from experiments.leaderboard.entries import Entry
from experiments.leaderboard.summary import NOT_ENTERED, pooled, summarised
from experiments.leaderboard.tracks import TRACKS, usual_tracks
from experiments.task import Context, Result, Task, one_bar
from kinefit.errors import InputError, listed, unknown


class Contest(NamedTuple):
    """A data set's trials in one track, with their entries if those are not the track's own."""

    track: str
    dataset: str
    trials: Sequence[Trial]
    entries: Sequence[str | Entry] | None = None


class Comparison(Task):
    """An experiment that is a list of contests. A chosen `estimator` joins each of them."""

    uses: ClassVar[tuple[str, ...]] = ("estimator",)

    @abstractmethod
    def contests(self, context: Context) -> Iterator[Contest]:
        """What is to be run."""

    def run(self, context: Context) -> Result:
        contests = [contest for contest in self.contests(context) if contest.trials]
        fields = [_entries(contest, context) for contest in contests]
        if not any(fields):
            raise InputError("nothing is left to run: choose an estimator, and data at hand")
        rows = []
        with one_bar("Trials", sum(len(contest.trials) for contest in contests)) as advance:
            for contest, entries in zip(contests, fields, strict=True):
                for trial in contest.trials:
                    rows += [self._row(contest, trial, entry, context) for entry in entries]
                    advance(1)
        return self.result(pd.DataFrame(rows))

    def result(self, runs: pd.DataFrame) -> Result:
        """The tables and figures. Its rows are `runs`, one for each entry on each trial."""
        return summarised(runs)

    def pool(self, jobs: Mapping[Path, Mapping[str, str]]) -> Result:
        return summarised(pooled(jobs))

    def watch(self, trial: Trial, entry: Entry, answer: Any) -> None:
        """Sees each answer, for an experiment that draws them."""

    def _row(self, contest: Contest, trial: Trial, entry: Entry, context: Context) -> dict:
        row = {
            "track": contest.track,
            "dataset": contest.dataset,
            "split": trial.split,
            "trial": trial.name,
            "method": entry.name,
            "subject": trial.subject or trial.name,
            "data": "simulated" if trial.simulated else "real",
            "used_for_tuning": trial.split.startswith("tuning"),
        }
        if not trial.recording.image_points and (context.model or "model" not in trial.inputs):
            model = context.model or kinefit.load_model("human")
            trial = replace(trial, inputs={"model": model, **trial.inputs})
        rng = context.rng(*trial.name.encode())
        entry = entry.tuned() if trial.simulated else entry
        return row | attempt(contest.track, trial, entry, rng, self.watch)


def name_of(dataset: Dataset) -> str:
    """A data set's name in the tables."""
    built_in = type(dataset).__module__.startswith("experiments.")
    return type(dataset).__name__.lower() if built_in else type(dataset).__name__


def own_contests(context: Context, tracks: Sequence[str]) -> Iterator[Contest]:
    """The chosen data set, in those of the tracks that it enters."""
    if (dataset := context.dataset) is None:
        return
    for name in set(dataset.tracks) - set(TRACKS):
        raise unknown("track of the data set:", name, TRACKS)
    rng = context.rng(0)
    trials = [with_rough_model(trial, rng) for trial in dataset.load(rng, context.shared)]
    entered = [dataset.tracks or usual_tracks(trial) for trial in trials]
    if len({trial.name for trial in trials}) < len(trials):
        raise InputError("each trial of the data set needs a name of its own")
    if not any(set(own) & set(tracks) for own in entered):
        usual = listed(sorted({track for own in entered for track in own}))
        raise InputError(f"the data set enters none of these tracks; its own are {usual}")
    for track in tracks:
        own = [trial for trial, allowed in zip(trials, entered, strict=True) if track in allowed]
        yield Contest(track, name_of(dataset), own)


def attempt(
    track: str,
    trial: Trial,
    entry: Entry,
    rng: np.random.Generator,
    watch: Callable[..., None] | None = None,
) -> dict[str, Any]:
    """The scores, with a status that says whose fault it is if there are none.

    "refused" and "crashed" are the method's, and "unscored" is the data set's or the scorer's.
    """
    labels, state = track == "labelling", {"status": "ok", "error": "", "seconds": 0.0}
    if reason := entry.why_not(trial.recording, trial.inputs, labels):
        return {"status": NOT_ENTERED, "error": reason}

    def run(recording: kinefit.Recording) -> Any:
        state["status"] = "crashed"
        given = {x: own() if callable(own := trial.inputs[x]) else own for x in entry.needs}
        start = time.process_time()
        answer = entry.run(recording, given, labels)
        state.update(status="ok", seconds=time.process_time() - start)
        if watch:
            watch(trial, entry, answer)
        return answer

    try:
        scores = TRACKS[track].score(trial, run, rng)
    except Exception as error:  # a user's estimator may raise anything, and the rest must go on
        refused = isinstance(error, InputError)
        status = "unscored" if state["status"] == "ok" else "refused" if refused else "crashed"
        return {"status": status, "error": str(error) if refused else repr(error)}
    return state | {name: float(value) for name, value in scores.items()}


def _entries(contest: Contest, context: Context) -> list[Entry]:
    given = TRACKS[contest.track].entries.split() if contest.entries is None else contest.entries
    entries = [Entry.named(x, context.config_dir) if isinstance(x, str) else x for x in given]
    if method := context.estimator:
        entries.append(Entry.of(method))
        if method.takes("segments") and any("segments" in t.inputs for t in contest.trials):
            entries.append(Entry.of(method, "segments"))
    return list({entry.name: entry for entry in entries}.values())
