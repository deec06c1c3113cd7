"""A log that is piped into `from-log`. A pipe gives its data only once, and a model file needs them again."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

from priooh import _limits
from priooh._tables.files import packing
from priooh._tables.files.gathering import STANDARD_INPUT
from priooh._tables.files.size_limit import SizeLimit

PIPE_IN_A_MODEL_FILE = STANDARD_INPUT

_SUFFIX = ".piped"
_SHELLS_OWN_PIPES = ("/dev/fd/", "/proc/self/fd/")  # what <(command) stands for, which is gone once we exit


def is_pipe(name: str) -> bool:
    """Whether the name stands for data that will be gone. /dev/stdin does not count: its user means to pipe again."""
    if name == STANDARD_INPUT:
        return not os.path.exists(name) and not sys.stdin.isatty()
    return name.startswith(_SHELLS_OWN_PIPES)


@contextmanager
def kept_beside(model_file: str, pipe_name: str) -> Iterator[str]:
    """Save the pipe's data beside the model file, and give their path. If the block fails, they are removed."""
    path = Path(os.path.splitext(model_file)[0] + _SUFFIX)
    path.touch(exist_ok=False)  # a file of that name may be all that is left of an earlier log
    try:
        with _opened(pipe_name) as pipe:
            packing.copy(pipe, path, SizeLimit(_limits.DATA_FILE_BYTES))
        yield str(path)
    except BaseException:
        path.unlink()
        raise


def _opened(pipe_name: str) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdin.buffer) if pipe_name == STANDARD_INPUT else open(pipe_name, "rb")
