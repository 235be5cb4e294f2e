"""The `kinefit` command: finds the sub-command, and turns bad input into exit status 2."""

import argparse
import atexit
import gc
import io
import sys
from collections.abc import Sequence
from importlib import import_module, util
from importlib.machinery import PathFinder
from pathlib import Path

from numpy.linalg import LinAlgError

import kinefit
from kinefit.errors import InputError
from kinefit.parallel import limit_cores
from kinefit.progress import show_progress

COMMANDS = {
    "demo": "simulate a person, fit the recording blind, and compare with the truth",
    "info": "describe a recording",
    "label": "join a raw capture's fragments into one named track for each marker",
    "fit": "find the skeleton, joint angles and error bars of recordings",
    "lift": "recover 3D motion from one camera's keypoints",
    "study": "fit many subjects under named conditions, and tabulate their differences",
    "check": "say which parameters of a model its sensors cannot tell apart",
    "data": "list the real data sets that the experiments use, and fetch them",
    "run": "run an experiment; with no arguments, list them",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if argv is None:  # a process of our own, where imports and arrays leave little to collect
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        _defer_numpy_tools()
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a label may not fit the terminal's encoding
            stream.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(prog="kinefit", description=kinefit.__doc__)
    parser.add_argument("--version", action="version", version=f"kinefit {kinefit.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {n: commands.add_parser(n, help=h, description=h) for n, h in COMMANDS.items()}
    # Only the chosen command is imported, which keeps `--help` and `info` quick.
    name = parser.parse_args(words[:1]).command
    _prefer_own_packages()
    command = import_module(f"kinefit_app.commands.{name}")
    command.configure(parsers[name])
    if name in ("demo", "fit", "lift", "run", "study"):
        meaning = "use at most this many cores (default: all); the results do not depend on it"
        parsers[name].add_argument("--cores", type=int, metavar="N", help=meaning)
    arguments = parsers[name].parse_intermixed_args(words[1:])
    try:
        with show_progress(), limit_cores(getattr(arguments, "cores", None)):
            return command.run(arguments) or 0
    except InputError as error:
        print(f"kinefit: {error}", file=sys.stderr)
    except MemoryError:
        print("kinefit: out of memory; try fewer frames or markers", file=sys.stderr)
    except (ArithmeticError, LinAlgError) as error:
        advice = "Check the data's units and labels, or try another stretch of it"
        print(f"kinefit: the arithmetic broke down ({error}). {advice}", file=sys.stderr)
    except BrokenPipeError:
        return 141
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"kinefit: {where}{error.strerror or error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


def _defer_numpy_tools() -> None:
    """scipy imports all of numpy, even tools that no fit needs. Let those load when first used."""
    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := util.find_spec(f"numpy.{name}")):
            assert spec.loader is not None
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(sys.modules["numpy"], name, module)


def _prefer_own_packages() -> None:
    """Our packages have common names, so move any folder with a namesake behind the install."""
    home, own = str(Path(__file__).parents[1]), ("estimators", "synthetic", "experiments", "conf")
    rivals = [p for p in sys.path if p != home and any(PathFinder.find_spec(n, [p]) for n in own)]
    sys.path[:] = dict.fromkeys([*(p for p in sys.path if p not in rivals), home, *rivals])
