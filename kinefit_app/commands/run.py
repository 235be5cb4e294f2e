"""`kinefit run`: one experiment, a sweep, or the list of what there is."""

import argparse
from pathlib import Path

import yaml

from estimators.methods.groups import choices
from experiments.config.composition import GROUPS, compose_config
from kinefit.errors import InputError

_USAGE = "kinefit run experiment=NAME [size=quick] [seed=N] [out=DIR] [experiment.KEY=VALUE] [-m]"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra overrides")
    add("-m", "--multirun", action="store_true", help="sweep over values, as in seed=0,1,2")
    add("--config-dir", type=Path, metavar="DIR", help="a folder of your own config groups")
    add("--show", action="store_true", help="print the config and run nothing")


def run(arguments: argparse.Namespace) -> int:
    """Return 1 if a part of the work failed."""
    words, extra = arguments.overrides, arguments.config_dir
    if extra is not None and not extra.is_dir():
        raise InputError(f"--config-dir: {extra} is not a folder")
    if not words:
        print(_listing(extra))
        return 0
    if not any(word.lstrip("+").startswith("experiment=") for word in words):
        raise InputError(
            f"name one with experiment=NAME: {', '.join(choices('experiment', extra))}"
        )
    if arguments.multirun and not arguments.show:
        from experiments.running.sweep import sweep

        return sweep(words, extra)
    from experiments.running.page import render_text
    from experiments.running.runner import prepare, run_config, with_defaults

    config = compose_config(words, extra)
    if arguments.show:
        full = with_defaults(config, *prepare(config))
        print(yaml.safe_dump(full, sort_keys=False, allow_unicode=True), end="")
        return 0
    out = Path(config["out"] or Path("outputs", config["names"]["experiment"])).expanduser()
    result = run_config(config, out)
    print(render_text(result))
    print(f"written to {out}; open {out / 'index.html'}")
    return int(result.incomplete)


def _listing(extra: Path | None) -> str:
    lines = [f"usage: {_USAGE}"]
    for group in GROUPS:
        lines += ["", f"{group}="]
        lines += [f"  {name:<22} {about}" for name, about in choices(group, extra).items()]
    return "\n".join(lines)
