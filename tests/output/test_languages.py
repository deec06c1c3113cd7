"""The table of output languages, and what each writer in it must provide."""

import subprocess
import sys

import pytest

from priooh import ModelError
from priooh._output.code.languages import LANGUAGES, writer_class
from priooh._output.code.writer import Writer
from tests.support.models import ROOT


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_writer_has_the_required_members(language):
    writer = writer_class(language)
    assert issubclass(writer, Writer)
    assert writer.INFINITY
    assert writer.NAN
    for method in ("assignment", "refusal", "source"):
        assert getattr(writer, method) is not getattr(Writer, method)


def test_an_unknown_language_is_refused():
    with pytest.raises(ModelError, match="unknown language 'fortran'"):
        writer_class("fortran")


def test_the_names_are_known_without_sympy_or_numpy():
    """The command lists them as it starts."""
    script = "import sys, priooh._output.code.languages; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert "sympy" not in loaded
    assert "numpy" not in loaded
