"""The paths of the data files that a model file names. The model file may have been written on Windows."""

from __future__ import annotations

import glob
import os
from pathlib import Path
from typing import Any

from priooh._errors import ModelError, brief
from priooh._tables.files.gathering import STANDARD_INPUT, is_pattern

# Between double quotes, TOML reads a backslash as the start of an escape. So "runs\times.csv" holds a tab.
WINDOWS_PATH_HINT = "put a Windows path in single quotes, or write it with /"


def data_file_paths(given: object, folder: Path) -> list[str]:
    """The paths or patterns that the value of a key `file` stands for, in a model file that lies in `folder`."""
    names: list[Any] = given if isinstance(given, list) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise ModelError(f"file must be a path in quotes, or a list of them; got {brief(given)}")
    return [_from_model_file(name, folder) for name in names]


def _from_model_file(given: str, folder: Path) -> str:
    as_written = folder / given
    if os.path.exists(as_written):  # unlike Path.exists, this never raises, however odd the path
        return str(as_written)
    if given == STANDARD_INPUT:
        return given

    has_control_character = any(character < " " for character in given)
    if has_control_character:
        raise ModelError(f"file {brief(given)} holds a control character; {WINDOWS_PATH_HINT}")
    tidied = given.strip().replace("\\", "/")
    if is_pattern(tidied) and not os.path.exists(folder / tidied):
        return os.path.join(glob.escape(str(folder)), tidied)  # only the user's own wildcards count
    return str(folder / tidied)
