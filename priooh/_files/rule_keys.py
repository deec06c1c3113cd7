"""The preemption rule of a class in a model file.

The key `preemption` names an entry of `RULES`, and the rule's settings stand beside it in the class's table. `FORMS`
lists the settings, with the form that each takes, so a new setting of an existing form needs no change here.
"""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any

from priooh._distributions.distribution import Distribution
from priooh._distributions.engine import engine_of
from priooh._errors import ModelError, NoFormulaError, brief, located
from priooh._files.distribution_tables import read_distribution
from priooh._files.spelling import match_keys, match_word, peek
from priooh._rules.built_in import RULES
from priooh._rules.rule import PreemptionRule
from priooh._rules.settings import CHAINS, FORMS, Form

RULE_KEYS = ("preemption", *FORMS)


def read_rule(class_table: dict[str, Any], higher_classes: list[str], folder: Path) -> PreemptionRule:
    """The rule in a class's table, whose keys have been matched. `higher_classes` names those of higher priority."""
    rule_name = match_word("preemption rule", class_table.get("preemption", "pause-resume"), RULES)
    constructor = RULES[rule_name]
    accepted_keys = inspect.signature(constructor).parameters

    settings = {}
    for key, form in FORMS.items():
        if key not in class_table:
            continue
        with located(key):
            value = _read_setting(class_table[key], form, higher_classes, folder)
            if key in accepted_keys:
                settings[key] = value
            else:
                _refuse_unless_zero(rule_name, key, value)
    return constructor(**settings)


def _refuse_unless_zero(rule_name: str, key: str, value: object) -> None:
    """Refuse a setting that the rule does not have. An overhead of 0 says nothing, so it may stay in the file."""
    if key == "chain" and rule_name != "none":
        raise ModelError(f"it is for the repeat rules; preemption = {brief(rule_name)} already names a chain")
    is_zero = isinstance(value, Distribution) and engine_of(value).magnitude() == 0
    if not is_zero:
        raise NoFormulaError('it contradicts preemption = "none", under which a job is never preempted')


def _read_setting(given: object, form: Form, higher_classes: list[str], folder: Path) -> object:
    """A setting of this form, as a rule's constructor takes it."""
    if form == "length":
        return given
    if form == "class":
        return match_word("higher-priority class", given, higher_classes)
    if form == "chain":
        return match_word("chain", given, CHAINS)
    if form == "checkpoint":
        return _read_checkpoints(given, folder)

    depends_on_preemptor = peek(given, "by") is not None
    if not depends_on_preemptor:
        return read_distribution(given, folder)
    if form != "overhead":
        raise NoFormulaError("only a pause or a resume can depend on the preempting class")
    return _read_overhead_by_preemptor(given, higher_classes, folder)


def _read_checkpoints(given: object, folder: Path) -> dict[str, Any]:
    """Read `{ every = 10, cost = 0.5 }`."""
    table = match_keys(given, required=["every"], optional=["cost"])
    with located("cost"):
        cost = read_distribution(table.get("cost", 0), folder)
    return {"every": table["every"], "cost": cost}


def _read_overhead_by_preemptor(given: object, higher_classes: list[str], folder: Path) -> dict[str, Distribution]:
    """Read `{ by = { web = 0.1, api = 0.2 } }`."""
    table = match_keys(given, required=["by"])
    by_preemptor = match_keys(table["by"], optional=higher_classes, kind="higher-priority class")
    overheads = {}
    for name, overhead in by_preemptor.items():
        with located(f"by {brief(name)}"):
            overheads[name] = read_distribution(overhead, folder)
    return overheads
