"""One job of a sweep or a study, in a process of its own, so that a crash ends nothing else."""

import json
import subprocess
import sys
from pathlib import Path

import yaml
from omegaconf import DictConfig

from kinefit.errors import InputError
from kinefit.parallel import cores, limited_environment

CONFIG, LOG = "job.yaml", "log.txt"


def launch(config: DictConfig) -> None:
    """What Hydra's launchers call, wherever they run: do the job in the folder `config.job`.

    It gets `config.cores`, or else all that it finds there.
    """
    run_apart(config.program, Path(config.job), config.cores)


def run_apart(program: str, folder: Path, allowed: int | None = None) -> None:
    """Run a module on a job's folder, on so many cores, and keep its output there."""
    command = [sys.executable, "-P", "-m", program, str(folder)]
    with (folder / LOG).open("w", encoding="utf-8") as log:
        environment = limited_environment(allowed or cores()) | {"PYTHONIOENCODING": "utf-8"}
        status = subprocess.run(command, stdout=log, stderr=log, env=environment).returncode
        if status not in (0, 1, 2):
            print(f"the process was killed or crashed (status {status})", file=log)
    print(f"{folder.name}: {'failed' if status else 'done'}", file=sys.stderr)


def is_done(folder: Path) -> bool:
    """Whether the job's results are all there."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        return summary["complete"] and all((folder / name).is_file() for name in summary["files"])
    except (OSError, ValueError, KeyError):
        return False


def failure(folder: Path) -> str:
    """Why a job has no results: its message, or else the last line that it wrote."""
    log = folder / LOG
    text = log.read_text(encoding="utf-8", errors="replace").strip() if log.is_file() else ""
    _, refused, message = text.rpartition("kinefit: ")
    return " ".join(message.split()) if refused else text.rpartition("\n")[2] or "not finished"


def _main(folder: Path) -> int:
    from experiments.running.runner import run_config

    try:
        if run_config(yaml.safe_load((folder / CONFIG).read_bytes()), folder).incomplete:
            raise InputError("a part of it failed; its index.html says which")
    except InputError as error:
        print(f"kinefit: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(_main(Path(sys.argv[1])))
