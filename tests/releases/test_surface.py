"""A program written against a release keeps working. Each JSON file here pins one release, and never changes."""

import json
from pathlib import Path

import pytest

from tests.support.surface import command_surface, python_surface

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
# The releases disagree on this one default. Under d4da7bd's, programs for both get a result that agrees with itself.
DISAGREEMENTS = {"8d5ad14": ["best_order: thresholds has another default"]}


def faults(old, new):
    """What would break a call that the `old` parameters accepted."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = now.pop(name)
        if new_kind != kind or (kind.startswith("POSITIONAL") and new_place != place):
            yield f"{name} is passed in another way"
        if default not in (None, new_default):
            yield f"{name} has another default"
    for name, (_, kind, default) in now.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is new and required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_python(release):
    now = python_surface()
    pinned = {name: old for name, old in json.loads(release.read_text()).items() if not name.startswith("priooh ")}
    assert not pinned.keys() - now.keys()
    found = [f"{name}: {fault}" for name, old in pinned.items() for fault in faults(old, now[name])]
    assert found == DISAGREEMENTS.get(release.stem, [])


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_flags(release):
    now = {f"priooh {flag}": about for flag, about in command_surface().items()}
    pinned = {name: old for name, old in json.loads(release.read_text()).items() if name.startswith("priooh ")}
    for flag, old in pinned.items():
        assert set(old["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag] | {"choices": old["choices"]} == old, flag
    commands = {flag.split()[1] for flag in pinned}
    assert not [flag for flag in now.keys() - pinned.keys() if flag.split()[1] in commands and now[flag]["required"]]


def test_the_check_sees_each_kind_of_break():
    a, b = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not list(faults([a, b], [a, b, ["c", "KEYWORD_ONLY", "None"]]))
    for broken in ([a], [b, a], [a, [*b[:2], "2"]], [a, ["b", "KEYWORD_ONLY", "1"]], [a, b, ["c", a[1], None]]):
        assert list(faults([a, b], broken))
