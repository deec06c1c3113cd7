"""The `priooh` command. Nothing heavy is imported until a command runs."""

from __future__ import annotations

import io
import os
import sys
import warnings
from importlib import import_module

from priooh._cli.arguments import parser
from priooh._errors import ModelError


def _say(kind: str, message: object) -> None:
    line = "".join(c if c.isprintable() else " " for c in str(message))
    print(f"priooh: {kind}: {line}", file=sys.stderr)


def main(argv: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # formulas hold Greek letters
    try:
        options = parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            options.warnings = []  # for JSON

            def show(message: object, *details: object, **more: object) -> None:
                if str(message) not in options.warnings:
                    options.warnings.append(str(message))
                    _say("warning", message)

            warnings.showwarning = show
            module, function = options.run
            getattr(import_module(f"priooh._cli.{module}"), function)(options)
        sys.stdout.flush()
    except ModelError as error:
        _say("error", error)
        return 2
    except MemoryError:
        _say("error", "there is not enough memory for this")
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", f"cannot write {error.filename or 'the output'}: {error.strerror}")
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
