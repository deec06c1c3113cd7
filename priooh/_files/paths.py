"""The paths of the data files that a model file names. The model file may have been written on Windows."""

from __future__ import annotations

import os
from pathlib import Path

from priooh._errors import ModelError, brief

# Between double quotes, TOML reads a backslash as the start of an escape. So "runs\times.csv" holds a tab.
WINDOWS_PATH_HINT = "put a Windows path in single quotes, or write it with /"


def data_file_path(given: object, folder: Path) -> Path:
    """The path that the value of a key `file` stands for, in a model file that lies in `folder`."""
    if not isinstance(given, str):
        raise ModelError(f"file must be a path in quotes, got {brief(given)}")

    as_written = folder / given
    if os.path.exists(as_written):  # unlike Path.exists, this never raises, however odd the path
        return as_written

    has_control_character = any(character < " " for character in given)
    if has_control_character:
        raise ModelError(f"file {brief(given)} holds a control character; {WINDOWS_PATH_HINT}")
    return folder / given.strip().replace("\\", "/")
