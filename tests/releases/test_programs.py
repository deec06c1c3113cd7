"""A program written against a release still gives what it gave there."""

import json
from pathlib import Path

import pytest

from tests.releases.programs import PROGRAMS, result

RESULTS = Path(__file__).parent / "results"


def assert_same(now, then):
    """A dict may have gained keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_same(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_same(*pair)
    else:
        assert now == (pytest.approx(then, rel=1e-6) if isinstance(then, float) else then)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program(name):
    release, _ = PROGRAMS[name]
    assert_same(result(name), json.loads((RESULTS / f"{release}.json").read_text())[name])


def test_no_program_was_dropped():
    assert {name for file in RESULTS.glob("*.json") for name in json.loads(file.read_text())} == PROGRAMS.keys()
