import warnings
from pathlib import Path

import pytest

import priooh
from priooh._cli import main
from priooh._model import log_of


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder, and return what it wrote to both streams."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return call


@pytest.fixture
def imported(command):
    """Run from-log. Return the log in the model file that it writes, and what it said."""

    def call(*arguments):
        Path("m.toml").unlink(missing_ok=True)
        said = command("from-log", *arguments, "-o", "m.toml").err
        with warnings.catch_warnings(action="ignore"):
            return log_of(priooh.load("m.toml")), said

    return call
