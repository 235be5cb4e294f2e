"""Every paper's experiments in one run."""

import logging
import re
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import pandas as pd

from estimators.methods.groups import choices
from estimators.methods.schema import build
from experiments.config.composition import compose_config
from experiments.task import VERDICTS, Claim, Context, Result, Task
from kinefit.errors import InputError, unknown

_PAPERS = ("todorov_", "aguiar_", "leonardos_", "horn_")


@dataclass
class Papers(Task):
    """Runs each at the chosen size. One that fails is reported, and the rest go on.

    A chosen dataset goes to those that take one.

    Attributes:
        only: some of the experiments; by default all whose names start with an author's.
    """

    only: Sequence[str] | None = None
    uses = ("dataset",)

    def __post_init__(self) -> None:
        if self.only is not None and not self.only:
            raise InputError("experiment.only is empty; name an experiment, or leave it out")
        for name in set(self.only or ()) - set(paper_experiments()):
            raise unknown("experiment of a paper:", name, paper_experiments())

    def run(self, context: Context) -> Result:
        parts, failures, costs = {}, {}, []
        for name in dict.fromkeys(self.only or paper_experiments()):
            cpu, wall = time.process_time(), time.perf_counter()
            try:
                parts[name] = _run_one(name, context)
            except InputError as error:
                failures[name] = f"failed to run: {error}"
            except Exception as error:
                logging.getLogger("kinefit").exception("%s failed", name)
                failures[name] = f"failed to run: {type(error).__name__}: {error}"
            data = parts[name].data if name in parts else failures[name]
            costs.append((name, data, time.process_time() - cpu, time.perf_counter() - wall))
        table = pd.DataFrame(costs, columns=["experiment", "data", "cpu_seconds", "wall_seconds"])
        return replace(_gathered(parts, failures), tables={"experiments": table.round(1)})


def _run_one(name: str, context: Context) -> Result:
    config = compose_config([f"experiment={name}", f"size={context.size}"])
    task = build(config["experiment"], "experiment")
    return task.run(context if "dataset" in task.uses else replace(context, dataset=None))


def paper_experiments() -> list[str]:
    """The experiments that reproduce a paper, by paper."""
    return [name for paper in _PAPERS for name in choices("experiment") if name.startswith(paper)]


def _gathered(parts: Mapping[str, Result], failures: Mapping[str, str]) -> Result:
    claims = [(name, claim) for name, part in parts.items() for claim in part.claims]
    claims += [(name, Claim(name, "all", "", cause, None)) for name, cause in failures.items()]
    data = {name: part.data for name, part in parts.items()}
    rows = [
        {"experiment": name, **asdict(claim), "verdict": claim.verdict, "data": data.get(name, "")}
        for name, claim in claims
    ]
    verdicts = Counter(claim.verdict for _, claim in claims)
    counts = {re.sub(r"\W", "_", verdict): verdicts[verdict] for verdict in VERDICTS}
    real = [name for name, words in data.items() if re.search("^real|real:", words)]
    return Result(
        rows,
        counts | {"failed": len(failures)} | {name: part.metrics for name, part in parts.items()},
        {stem: figure for part in parts.values() for stem, figure in part.figures.items()},
        [claim for _, claim in claims],
        f"real in {', '.join(real)}; else simulated" if real else "simulated throughout",
        list(dict.fromkeys(note for part in parts.values() for note in part.notes)),
        details={name: part.rows for name, part in parts.items()},
        incomplete=bool(failures) or any(part.incomplete for part in parts.values()),
    )
