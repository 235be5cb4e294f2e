"""The leaderboard: every track, on the data that is at hand."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import pandas as pd

from experiments.datasets import inertial, real, simulated, video
from experiments.datasets.bone import bone_trials
from experiments.datasets.interface import Trial
from experiments.leaderboard.running import Comparison, Contest, own_contests
from experiments.leaderboard.summary import measures
from experiments.leaderboard.tracks import TRACKS
from experiments.task import Context, Result
from experiments.tasks.benchmark.task import Benchmark
from experiments.tasks.gait_events import GaitEvents
from experiments.tasks.references.task import with_lab_left_out
from experiments.tasks.skeleton.recordings import with_cmu_joints
from experiments.tasks.video.task import simulated_views
from kinefit.errors import unknown

_COLUMNS = ["track", "dataset", "split", "trial", "method", "measure", "value"]
_SECONDS = 10.0  # of a long trial that serve for filling gaps and for labelling
_STAND_IN = "Where no real data was found, a simulation stands in. Run: kinefit data fetch all"


@dataclass
class Leaderboard(Comparison):
    """A chosen `estimator` joins the entries, and a chosen `dataset` joins the data sets.

    Attributes:
        tracks: by default all.
        estimators: the entries, such as "horn" or "gauss_newton+static"; by default each track's.
        datasets: the built-in data sets to use; by default all.
        splits: "tuning" or "test", of the built-in data sets; by default both.
        most_trials: of each data set.
        people: how many are simulated.
    """

    tracks: Sequence[str] | None = None
    estimators: Sequence[str] | None = None
    datasets: Sequence[str] | None = None
    splits: Sequence[str] = ("tuning", "test")
    most_trials: int | None = None
    people: int = 4
    uses = ("dataset", "estimator", "model")

    def __post_init__(self) -> None:
        self.at_least(people=1, **{} if self.most_trials is None else {"most_trials": 1})
        self.among(tracks=TRACKS, splits=["tuning", "test"])

    def contests(self, context: Context) -> Iterator[Contest]:
        tracks, names = self.tracks or list(TRACKS), set()
        for track in tracks if self.datasets != [] else ():
            found = [(x, [*islice(own, self.most_trials)]) for x, own in self._real(track, context)]
            found = [pair for pair in found if pair[1]] or self._simulated(track, context)
            for name, trials in found:
                names.add(short := name.partition(",")[0])
                kept = [t for t in trials if t.simulated or t.split.startswith((*self.splits,))]
                if self.datasets is None or short in self.datasets:
                    yield Contest(track, name, kept[: self.most_trials], self.estimators)
        for name in set(self.datasets or ()) - names:
            raise unknown("data set at hand for these tracks:", name, sorted(names))
        for contest in own_contests(context, tracks):
            yield contest._replace(entries=self.estimators)

    def result(self, runs: pd.DataFrame) -> Result:
        result = super().result(runs)
        notes = [*result.notes, *[_STAND_IN] * any(runs.dataset == "stand-in")]
        rows = measures(runs)[_COLUMNS].sort_values(_COLUMNS[:5], kind="stable")
        return replace(result, rows=rows, notes=notes)

    def _real(self, track: str, context: Context) -> Iterable[tuple[str, Iterable[Trial]]]:
        shared = context.shared
        clinics = real.recordings(shared, "clinics")
        cmu = (real.first_seconds(trial, _SECONDS) for trial in real.recordings(shared, "cmu"))
        if track == "bone":
            return [("bone", with_lab_left_out([*bone_trials(shared)], shared))]
        if track == "gait_lab":
            return [("opensim", real.gait_sessions(shared)), ("clinics", real.clinics(shared))]
        if track == "skeleton":
            people = (with_cmu_joints(own, shared) for own in real.recordings(shared, "people"))
            return [("people", people), ("bone", bone_trials(shared)), ("clinics", clinics)]
        if track == "gaps":
            return [("cmu", cmu), ("clinics", clinics)]
        if track == "labelling":  # whose rules were chosen on the clinics too
            others = [
                (x, real.recordings(shared, x, split=real.TUNING)) for x in ("clinics", "raw")
            ]
            return [("cmu", cmu), *others]
        if track == "repeats":
            cmus = [*real.recordings(shared, *(f"{x}.c3d" for x in real.REPEATED))]
            return [("cmu", real.in_pairs(cmus)), ("clinics", real.in_pairs([*clinics]))]
        if track == "events":
            return [(own.dataset, own.trials) for own in GaitEvents().contests(context)]
        if track == "inertial":
            worn, lone = inertial.beside_vicon(shared), inertial.sticks(shared)
            return [("inertial, worn", worn), ("inertial, lone", lone)]
        count = {"one_camera": 1, "several_cameras": 2}.get(track, 0)
        groups = [("video", video.people(shared)), ("video, fly", video.flies(shared))][:count]
        return [(name, [t for s in own for t in video.views(s, count)]) for name, own in groups]

    def _simulated(self, track: str, context: Context) -> list[tuple[str, list[Trial]]]:
        own = replace(context, dataset=None, shared=None)
        if track == "simulation":
            harder = Benchmark(gaps=[0.3], outliers=[0.01], soft_tissue_mm=[10], hold_out=False)
            benchmark = replace(harder, seeds=self.people, duration=4, trials=())
            return [(contest.dataset, [*contest.trials]) for contest in benchmark.contests(own)]
        if track == "inertial":
            trials = [inertial.simulated(context.seed, 5.0)]
        elif track.endswith(("camera", "cameras")):
            trials = [*simulated_views(own, (), 1.0, 1 if track == "one_camera" else 2)]
        elif track == "bone":
            trials = [*simulated.hips(context.seed)]
        else:
            trials = [simulated.person(context.seed)]
        return [("stand-in", trials)]
