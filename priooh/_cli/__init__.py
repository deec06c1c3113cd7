"""The `priooh` command. It reads options and prints results; `priooh._reports` computes them.

    arguments.py      the parser, with every command's flags and help
    options.py        the model and the question that the parsed options stand for
    formatting.py     numbers and tables as text
    json_output.py    results as JSON
    figures.py        the figure of `--plot`

Each command has a module of its name, whose `run` takes the parsed options: example, from_log, analyze, latex, codegen,
simulate, sweep and advise. Longer layouts are beside them: analyze_table, analyze_runs, analyze_json, sweep_files,
advise_text, disciplines_text and tuning_text.

A command's module is imported only when it runs. This file and arguments.py must import nothing heavy, such as
SymPy or NumPy, so that `priooh --help` answers at once.
"""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from importlib import import_module

from priooh._cli.arguments import parser
from priooh._errors import ModelError

_SUCCESS = 0
_FAILURE = 2
_INTERRUPTED = 130  # as a shell reports Ctrl-C


def main(argv: list[str] | None = None) -> int:
    """Run the command with these arguments, by default those of the process, and return its exit status."""
    _write_utf8()
    try:
        _run(parser().parse_args(argv))
        sys.stdout.flush()
    except ModelError as error:
        _tell_user("error", str(error))
        return _FAILURE
    except MemoryError:
        _tell_user("error", "there is not enough memory for this")
        return _FAILURE
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        _discard_further_output()
    except OSError as error:
        _tell_user("error", f"cannot write {error.filename or 'the output'}: {error.strerror}")
        return _FAILURE
    except KeyboardInterrupt:
        return _INTERRUPTED
    return _SUCCESS


def _run(options: Namespace) -> None:
    """Run the chosen command. Each warning is printed once, and kept in `options.warnings` for output as JSON."""
    options.warnings = []

    def show_warning(message: Warning | str, *location: object, **more: object) -> None:
        text = str(message)
        if text not in options.warnings:
            options.warnings.append(text)
            _tell_user("warning", text)

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.showwarning = show_warning
        command = import_module(f"priooh._cli.{options.module}")
        command.run(options)


def _write_utf8() -> None:
    """Formulas hold Greek letters, which the locale's own encoding may lack."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _tell_user(kind: str, message: str) -> None:
    """Print an error or a warning on one line, without characters that a terminal would act on."""
    line = "".join(char if char.isprintable() else " " for char in message)
    print(f"priooh: {kind}: {line}", file=sys.stderr)


def _discard_further_output() -> None:
    """Python flushes standard output as it exits, which would fail again on a closed pipe."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())
