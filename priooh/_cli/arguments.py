"""The command's options."""

from __future__ import annotations

import argparse
from decimal import Decimal
from typing import Any, NoReturn

from priooh import __version__
from priooh._errors import ModelError, brief
from priooh._output.code.languages import LANGUAGES


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message} (see {self.prog} --help)")


def _setting(text: str) -> tuple[str, str]:
    name, sign, value = text.rpartition("=")
    if not (sign and name.strip() and value.strip()):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, got {brief(text)}")
    return name.strip(), value.strip()


def _quantile(text: str) -> float:
    """0.99, p99, 99% and 99 all mean the same."""
    bare = text.strip().lower().removeprefix("p").removesuffix("%")
    try:
        value = Decimal(bare)
        chance = float(value / 100 if bare != text.strip() or value > 1 else value)
    except ArithmeticError:
        chance = 0.0
    if not 0 < chance < 1:
        raise argparse.ArgumentTypeError(f"expected a quantile such as 0.99 or p99, got {brief(text)}")
    return chance


def _quantiles(text: str) -> list[float]:
    return [] if text == "none" else [_quantile(part) for part in text.split(",")]


def _count(text: str) -> int:
    try:
        if (value := float(text)) == int(value):
            return int(value)
    except (ValueError, OverflowError):
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number, got {brief(text)}")


def _from_log(commands: Any) -> None:
    sub = commands.add_parser("from-log", help="write a model file for a log of jobs")
    sub.set_defaults(run=("from_log", "run"))
    add = sub.add_argument
    add("file", metavar="FILE", help="CSV, JSON Lines or Parquet, with a row for each job")
    add("--time", metavar="COLUMN", help="when the job arrived")
    add("--size", metavar="COLUMN", help="the work that it needs: a column, or arithmetic on columns")
    add("--by", metavar="COLUMN", help="make a class for each value of this column")
    add("--time-scale", type=float, metavar="X", help="multiply the times by this, such as 0.001 for milliseconds")
    add("--where", metavar="CONDITION", help="take only these rows")
    add("--bursts", action="store_true", help="fit each class's batches to the replay")
    add("--skip-empty", action="store_true", help="leave out the rows that lack a value")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the file does not show it")
    add("--date-order", choices=["dmy", "mdy"], help="whether the day or the month comes first")
    add("--output", "-o", metavar="FILE", help="a new file, in place of standard output")


def parser() -> argparse.ArgumentParser:
    main = _Parser(
        prog="priooh", description="Exact response times for the M/G/1 priority queue with preemption overhead."
    )
    main.add_argument("--version", action="version", version=f"priooh {__version__}")
    commands = main.add_subparsers(title="commands", metavar="COMMAND", required=True)
    example = commands.add_parser("example", help="print a model file to start from")
    example.set_defaults(run=("example", "run"))
    example.add_argument("--log", action="store_true", help="print a synthetic log of jobs, to try from-log on")
    _from_log(commands)

    def command(name: str, purpose: str, *shared: str, run: tuple[str, str] | None = None) -> Any:
        sub = commands.add_parser(name, help=purpose, description=purpose[0].upper() + purpose[1:] + ".")
        sub.set_defaults(run=run or (name, "run"))
        sub.add_argument("model", metavar="MODEL", help="a model file")
        settings(sub, "--set", "NAME=VALUE", "give a parameter a value")
        sub.add_argument(
            "--of",
            choices=["response", "waiting", "residence"],
            default="response",
            help="which time (default response)",
        )
        if "class" in shared:
            sub.add_argument(
                "--class",
                dest="classes",
                action="append",
                metavar="CLASS",
                help="only this class, by name or number; may be repeated",
            )
        if "moments" in shared:
            sub.add_argument(
                "--moments", type=_count, default=2, metavar="N", help="how many moments (default 2: mean and variance)"
            )
        if "json" in shared:
            sub.add_argument("--json", action="store_true", help="print JSON, for programs")
        if "workers" in shared:
            sub.add_argument("--workers", type=_count, default=1, metavar="N", help="processes that share the work")
        return sub.add_argument, sub

    def settings(sub: Any, flag: str, form: str, purpose: str) -> None:
        sub.add_argument(
            flag, type=_setting, action="append", default=[], metavar=form, help=f"{purpose}; may be repeated"
        )

    def quantiles(add: Any, default: str) -> None:
        add(
            "--quantiles",
            type=_quantiles,
            nargs="+",
            metavar="P",
            help=f"such as 0.9,0.999 or p90 p99.9, or none (default {default})",
        )

    add, _ = command(
        "analyze", "print loads, moments and percentiles, or formulas", "class", "moments", "json", "workers"
    )
    quantiles(add, "p50 p95 p99")
    add("--plot", metavar="FILE", help="also draw the tails, and a log's arrival rate, in this .png, .pdf or .svg file")

    add, _ = command("latex", "print the formulas as LaTeX", "class", "moments", run=("emit", "latex"))
    add("--standalone", action="store_true", help="a whole document, which also states the model")
    add("--steps", action="store_true", help="the whole way from the transform to the moments")
    add("--no-words", action="store_true", help="leave out the words beside each definition")

    add, _ = command(
        "codegen", "print the formulas as standalone source code", "class", "moments", run=("emit", "codegen")
    )
    add("--language", choices=list(LANGUAGES), default="python", help="default python")
    add("--name", default="evaluate", help="the function's name (default evaluate)")

    add, _ = command("simulate", "print exact and simulated values side by side", "class", "moments", "json")
    add("--jobs", type=_count, default=1_000_000, metavar="N", help="arrivals to observe (default 1e6)")
    add("--warmup", type=_count, metavar="N", help="arrivals to discard first (default a tenth, up to 50000)")
    add("--seed", type=int, help="repeat an earlier run")
    quantiles(add, "p99")

    add, sub = command("sweep", "evaluate a grid of parameters, as CSV or a plot", "class", "moments", "workers")
    settings(sub, "--vary", "NAME=GRID", "an axis: START:STOP:COUNT, START:STOP:COUNT:log, or A,B,C")
    quantiles(add, "none")
    add("--output", "-o", metavar="FILE", help="a .csv, .parquet or .npz file, in place of standard output")
    add("--plot", metavar="FILE", help="draw the means in this .png, .pdf or .svg file, in place of CSV")

    add, sub = command("advise", "find the capacity, whether to preempt, and the best order", "json", "workers")
    add("--quantile", type=_quantile, metavar="P", help="judge by this percentile, such as p99, and not the mean")
    settings(sub, "--tune", "NAME=LOW:HIGH", "find this parameter's best value, in place of the other advice")
    add("--plot", metavar="FILE", help="with --tune, draw the cost around the best values")
    add("--grow", action="append", metavar="CLASS", help="let only this class's rate grow; may be repeated")
    settings(sub, "--weight", "CLASS=W", "how much a job of this class counts (default 1)")
    settings(sub, "--target", "CLASS=T", "the most that this class's mean or percentile may be")
    add(
        "--exhaustive-up-to",
        type=_count,
        metavar="N",
        help="try all arrangements if there are at most N (default 720; 120 with --quantile)",
    )
    return main
