"""The parser of the command line: every command with its flags, defaults and help.

`parser` comes first, then a function for each command, then the flags that commands share, and last the functions
that read a flag's value.
"""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NoReturn, TypeAlias

from priooh import __version__
from priooh._errors import ModelError, brief
from priooh._output.code.languages import LANGUAGES

_AddParser: TypeAlias = Callable[..., ArgumentParser]  # the `add_parser` method of argparse's list of subcommands


class _CommandParser(ArgumentParser):
    """A parser whose complaints are a `ModelError`, so that they are printed on one line like every other error."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise ModelError(f"{message} (see {self.prog} --help)")


def parser() -> ArgumentParser:
    """The whole parser. In what it returns, `module` names the module of this package that runs the chosen command."""
    main = _CommandParser(
        prog="priooh", description="Exact response times for the M/G/1 priority queue with preemption overhead."
    )
    main.add_argument("--version", action="version", version=f"priooh {__version__}")
    commands = main.add_subparsers(title="commands", metavar="COMMAND", required=True)
    _add_example(commands.add_parser)
    _add_from_log(commands.add_parser)
    _add_analyze(commands.add_parser)
    _add_latex(commands.add_parser)
    _add_codegen(commands.add_parser)
    _add_simulate(commands.add_parser)
    _add_sweep(commands.add_parser)
    _add_advise(commands.add_parser)
    return main


# The commands.


def _add_example(add_parser: _AddParser) -> None:
    command = add_parser("example", help="print a model file to start from")
    command.set_defaults(module="example")
    command.add_argument("--log", action="store_true", help="print a synthetic log of jobs, to try from-log on")


def _add_from_log(add_parser: _AddParser) -> None:
    command = add_parser("from-log", help="write a model file for a log of jobs")
    command.set_defaults(module="from_log")
    add = command.add_argument
    add("file", metavar="FILE", help="a table with a row for each job; or a pattern, a folder, or - for standard input")
    add("more_files", metavar="MORE", nargs="*", default=[], help="more files of the same log")
    add("--time", metavar="COLUMN", help="when the job arrived: a column's name, or its position from 1")
    add("--size", metavar="COLUMN", help="the work that it needs: a column, or arithmetic, in which $2 is column 2")
    add("--by", metavar="COLUMN", help="make a class for each value of this column")
    add("--servers", type=_read_count, default=1, metavar="N", help="how many servers share the jobs; a job takes one")
    add("--estimate", metavar="COLUMN", help="what the scheduler takes the size to be, such as the requested time")
    add("--recorded-wait", metavar="COLUMN", help="how long the job really waited, to check the replay against")
    add("--recorded-response", metavar="COLUMN", help="the same for the time from its arrival to its end")
    add("--time-scale", type=float, metavar="X", help="multiply the times by this, such as 0.001 for milliseconds")
    add("--where", metavar="CONDITION", help="take only these rows")
    add("--bursts", action="store_true", help="fit each class's batches to the replay")
    add("--skip-empty", action="store_true", help="leave out the rows that lack a value")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the file does not show it")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="whether the day, the month or the year comes first")
    add("--time-zone", metavar="ZONE", help="the zone of dates that have none, such as Europe/Berlin")
    add("--table", metavar="NAME", help="which sheet, JSON key or member of a zip, where the file holds several")
    add("--output", "-o", metavar="FILE", help="a new file, in place of standard output")


def _add_analyze(add_parser: _AddParser) -> None:
    command = _model_command(add_parser, "analyze", "print loads, moments and percentiles, or formulas")
    _add_classes_and_moments(command)
    _add_json(command)
    _add_workers(command)
    _add_quantiles(command, default_in_words="p50 p95 p99")
    command.add_argument("--deadline", type=_read_time, metavar="T", help="give the share of jobs that take longer")
    _add_run_options(command, default_jobs=1_000_000)
    command.add_argument(
        "--plot", metavar="FILE", help="also draw the tails, and a log's arrival rate, in this .png, .pdf or .svg file"
    )


def _add_latex(add_parser: _AddParser) -> None:
    command = _model_command(add_parser, "latex", "print the formulas as LaTeX")
    _add_classes_and_moments(command)
    add = command.add_argument
    add("--standalone", action="store_true", help="a whole document, which also states the model")
    add("--steps", action="store_true", help="the whole way from the transform to the moments")
    add("--no-words", action="store_true", help="leave out the words beside each definition")


def _add_codegen(add_parser: _AddParser) -> None:
    command = _model_command(add_parser, "codegen", "print the formulas as standalone source code")
    _add_classes_and_moments(command)
    add = command.add_argument
    add("--language", choices=list(LANGUAGES), default="python", help="default python")
    add("--name", default="evaluate", help="the function's name (default evaluate)")


def _add_simulate(add_parser: _AddParser) -> None:
    command = _model_command(add_parser, "simulate", "print exact and simulated values side by side")
    _add_classes_and_moments(command)
    _add_json(command)
    add = command.add_argument
    add("--jobs", type=_read_count, default=1_000_000, metavar="N", help="arrivals to observe (default 1e6)")
    add("--warmup", type=_read_count, metavar="N", help="arrivals to discard first (default a tenth, up to 50000)")
    add("--seed", type=int, help="repeat an earlier run")
    _add_quantiles(command, default_in_words="p99")


def _add_sweep(add_parser: _AddParser) -> None:
    command = _model_command(add_parser, "sweep", "evaluate a grid of parameters, as CSV or a plot")
    _add_classes_and_moments(command)
    _add_workers(command)
    _add_assignments(command, "--vary", "NAME=GRID", "an axis: START:STOP:COUNT, START:STOP:COUNT:log, or A,B,C")
    _add_quantiles(command, default_in_words="none")
    _add_method(command)
    add = command.add_argument
    add("--output", "-o", metavar="FILE", help="a .csv, .parquet or .npz file, in place of standard output")
    add("--plot", metavar="FILE", help="draw the means in this .png, .pdf or .svg file, in place of CSV")


def _add_advise(add_parser: _AddParser) -> None:
    command = _model_command(add_parser, "advise", "find the capacity, whether to preempt, and the best order")
    _add_json(command)
    _add_workers(command)
    _add_method(command)
    add = command.add_argument
    add("--quantile", type=_read_quantile, metavar="P", help="judge by this percentile, such as p99, and not the mean")
    _add_assignments(
        command, "--tune", "NAME=LOW:HIGH", "find this parameter's best value, in place of the other advice"
    )
    add("--plot", metavar="FILE", help="with --tune, draw the cost around the best values")
    add(
        "--disciplines", action="store_true", help="compare fcfs, sjf, psjf and srpt, even if no class has a discipline"
    )
    add("--grow", action="append", metavar="CLASS", help="let only this class's rate grow; may be repeated")
    _add_assignments(command, "--weight", "CLASS=W", "how much a job of this class counts (default 1)")
    _add_assignments(command, "--target", "CLASS=T", "the most that this class's mean or percentile may be")
    add(
        "--exhaustive-up-to",
        type=_read_count,
        metavar="N",
        help="try all arrangements if there are at most N (default 720; 120 with --quantile; 24 by replay)",
    )


# Flags that commands share.


def _model_command(add_parser: _AddParser, name: str, purpose: str) -> ArgumentParser:
    """Add a command that reads a model file, with the flags that all such commands have."""
    sentence = purpose[0].upper() + purpose[1:] + "."
    command = add_parser(name, help=purpose, description=sentence)
    command.set_defaults(module=name)
    command.add_argument("model", metavar="MODEL", help="a model file")
    _add_assignments(command, "--set", "NAME=VALUE", "give a parameter a value")
    command.add_argument(
        "--of", choices=["response", "waiting", "residence"], default="response", help="which time (default response)"
    )
    return command


def _add_classes_and_moments(command: ArgumentParser) -> None:
    command.add_argument(
        "--class",
        dest="classes",
        action="append",
        metavar="CLASS",
        help="only this class, by name or number; may be repeated",
    )
    command.add_argument(
        "--moments", type=_read_count, default=2, metavar="N", help="how many moments (default 2: mean and variance)"
    )


def _add_json(command: ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print JSON, for programs")


def _add_workers(command: ArgumentParser) -> None:
    command.add_argument("--workers", type=_read_count, default=1, metavar="N", help="processes that share the work")


def _add_method(command: ArgumentParser) -> None:
    command.add_argument(
        "--method",
        choices=["auto", "formulas", "replay"],
        default="auto",
        help="what to judge by; auto (the default) replays the log where the formulas do not fit it. Without a log, "
        "replay means simulation. A model that has no formulas is always replayed or simulated",
    )
    _add_run_options(command, default_jobs=100_000)


def _add_run_options(command: ArgumentParser, default_jobs: int) -> None:
    add = command.add_argument
    purpose = f"jobs in each run, if the model is simulated (default {default_jobs})"
    add("--jobs", type=_read_count, default=default_jobs, metavar="N", help=purpose)
    add("--seed", type=int, default=0, help="for the random numbers of a simulation or a replay (default 0)")


def _add_quantiles(command: ArgumentParser, default_in_words: str) -> None:
    """Add --quantiles. It gives a list for each word, or None if it is absent, so that the command can decide."""
    command.add_argument(
        "--quantiles",
        type=_read_quantiles,
        nargs="+",
        metavar="P",
        help=f"such as 0.9,0.999 or p90 p99.9, or none (default {default_in_words})",
    )


def _add_assignments(command: ArgumentParser, flag: str, form: str, purpose: str) -> None:
    """Add a flag that takes NAME=VALUE and may be repeated. It gives a list of pairs."""
    command.add_argument(
        flag, type=_read_assignment, action="append", default=[], metavar=form, help=f"{purpose}; may be repeated"
    )


# Reading a flag's value.


def _read_assignment(text: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE. The last equals sign divides them, since a class's name may hold one."""
    before, _, after = text.rpartition("=")
    name = before.strip()
    value = after.strip()
    if not name or not value:
        raise ArgumentTypeError(f"expected NAME=VALUE, got {brief(text)}")
    return name, value


def _read_quantiles(text: str) -> list[float]:
    if text == "none":
        return []
    return [_read_quantile(part) for part in text.split(",")]


def _read_quantile(text: str) -> float:
    """The probability of a quantile. 0.99, p99, 99% and 99 all mean the same."""
    complaint = ArgumentTypeError(f"expected a quantile such as 0.99 or p99, got {brief(text)}")
    written = text.strip()
    digits = written.lower().removeprefix("p").removesuffix("%")
    try:
        number = Decimal(digits)  # In floats, 99.9 / 100 would not be 0.999.
        is_percentage = digits != written or number > 1
        probability = float(number / 100 if is_percentage else number)
    except ArithmeticError:
        raise complaint from None
    if not 0 < probability < 1:
        raise complaint
    return probability


def _read_time(text: str) -> float:
    complaint = ArgumentTypeError(f"expected a time from 0 up, in the unit of the sizes, got {brief(text)}")
    try:
        time = float(text)
    except ValueError:
        raise complaint from None
    if not 0 <= time < math.inf:
        raise complaint
    return time


def _read_count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    complaint = ArgumentTypeError(f"expected a whole number, got {brief(text)}")
    try:
        number = float(text)
    except ValueError:
        raise complaint from None
    if not number.is_integer():
        raise complaint
    return int(number)
