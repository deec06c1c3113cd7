"""The TOML model file."""

from __future__ import annotations

import inspect
import os
import re
import tomllib
import unicodedata
import warnings
from collections.abc import Callable, Collection
from decimal import Decimal
from pathlib import Path
from typing import Any

from priooh import _limits
from priooh._classes.job_class import JobClass, StateDependent
from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import KINDS, Distribution
from priooh._distributions.empirical import Empirical
from priooh._distributions.engine import engine_of
from priooh._distributions.from_transform import FromLST
from priooh._errors import ModelError, NoFormulaError, brief, located, unknown
from priooh._files.from_log import LogClass, from_log
from priooh._model import Model, analysis_of
from priooh._rules.built_in import RULES
from priooh._rules.rule import PreemptionRule
from priooh._rules.settings import CHAINS, FORMS, Form
from priooh._tables import decoding
from priooh._tables.samples import read_weighted
from priooh._tables.table import Style

FORMAT = 1
_PER_UNIT = re.compile(r"[\d.e\s]+/\s*(s|ms|sec|second|min|minute|h|hr|hour|day)\s*")
_WINDOWS_PATH = "put a Windows path in single quotes, or write it with /"
_FROM_FILE = ("file", "column", "where", "skip_empty", "decimal", "date_order")  # keys of an empirical law


# What people call things that we have under another name.
_MEANT = {
    "restart": "repeat-identical",
    "repeat": "repeat-identical",
    "resample": "repeat-different",
    "nonpreemptive": "none",
    "preemptive": "pause-resume",
    "resume": "pause-resume",
    "constant": "deterministic",
    "fixed": "deterministic",
    "gaussian": "normal",
    "min": "minimum",
    "max": "maximum",
    **dict.fromkeys(["sd", "stdev", "stddev", "sigma"], "std"),
}


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file. Nothing in it is ever run as code."""
    file = Path(path)
    with located(str(file)):
        model = _Reader(file.parent).model(_parse(file))
    analysis_of(model).source = file.name
    return model


def _parse(file: Path) -> dict[str, Any]:
    data = decoding.read_bytes(file, _limits.MODEL_FILE_BYTES)
    text, guess = decoding.unicode_text(data), None
    if text is None:
        text = decoding.legacy_text(data, guess := decoding.likely_code_page(data))
    # Text copied from web pages has spaces that TOML does not know. Those in strings stay.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|[^\S\n]""", lambda match: match[1] or " ", text)
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except RecursionError:
        raise ModelError(f"tables are nested too deeply: the limit is {_limits.NESTING}") from None
    except (ValueError, ArithmeticError) as error:
        raise ModelError(_syntax_error(str(error), text)) from None
    if guess and (words := re.findall(r"\w*[^\0-\x7f]\w*", repr(document))):
        warnings.warn(f"{file} is not UTF-8; it was read as {guess}, which gives {brief(words[0])}", stacklevel=3)
    return document


def _syntax_error(message: str, text: str) -> str:
    if "integer string" in message or "<class 'decimal" in message:
        return "a number is too large"
    place = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    hints = {
        r'"[^"]*\\[^"]*"': _WINDOWS_PATH,
        r"\{[^}]*$": "a table in braces must stand on one line",
        r"=\s*\d+,\d": "write decimals with a point",
        "[“”‘’]": 'use straight quotes "',
        r"=\s*[^\W\d]": "put text and parameters in quotes",
    }
    hint = next((f"; {advice}" for pattern, advice in hints.items() if re.search(pattern, line)), "")
    return f"not valid TOML: {message}{f': {brief(line)}' if line else ''}{hint}"


def _word(kind: str, given: object, choices: Collection[str]) -> str:
    """The choice that `given` spells, whatever its letter case, spaces and hyphens."""

    def bare(word: str) -> str:
        return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", word).casefold())

    if isinstance(given, str) and given in choices:
        return given
    matches = [choice for choice in choices if isinstance(given, str) and bare(choice) == bare(given)]
    if len(matches) != 1:
        if (meant := _MEANT.get(bare(str(given)))) in choices:
            raise ModelError(f"unknown {kind} {brief(given)}; did you mean {meant!r}?")
        # Our own words are much alike, and a loose match would lead from "scale" to "shape".
        raise unknown(kind, given, choices, likeness=0.6 if "class" in kind else 0.74)
    return matches[0]


def _table(given: object, required: Collection[str], optional: Collection[str], kind: str = "key") -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ModelError(f"expected a table in braces, got {brief(given)}")
    table = {}
    for key, value in given.items():
        if (word := _word(kind, key, [*required, *optional])) in table:
            raise ModelError(f"the {kind} {brief(word)} is given twice")
        table[word] = value
    for key in required:
        if key not in table:
            raise ModelError(f"missing {kind} {brief(key)}")
    return table


def _keys(make: Callable[..., Distribution]) -> tuple[list[str], list[str]]:
    """The required and the optional keys of a law: its arguments, but for those that only Python can give."""
    if make is Empirical:
        return [], [*_FROM_FILE, *inspect.signature(make).parameters]
    given = [p for p in inspect.signature(make).parameters.values() if p.name not in ("bare", "s", "sampler")]
    return [p.name for p in given if p.default is p.empty], [p.name for p in given if p.default is not p.empty]


def _lookup(table: object, key: str) -> Any:
    return next((v for k, v in table.items() if k.strip().lower() == key), None) if isinstance(table, dict) else None


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.names: list[str] = []

    def model(self, document: dict[str, Any]) -> Model:
        version = _lookup(document, "format")
        if version not in (None, FORMAT):
            raise ModelError(f"format {brief(version)} is not known to this release, which reads format {FORMAT}")
        document = _table(document, (), ("class", "format", "log", "slotted"))
        entries = document.get("class", [{"name": "jobs"}] * ("log" in document))
        if not isinstance(entries, list) or not entries:
            raise ModelError("a model file needs at least one [[class]] table; `priooh example` prints one")
        if len(entries) > _limits.CLASSES:
            raise ModelError(f"too many classes: the limit is {_limits.CLASSES}")
        names = [_lookup(entry, "name") for entry in entries]
        self.names = [unicodedata.normalize("NFC", name).strip() if isinstance(name, str) else "" for name in names]
        if "log" not in document:
            return Model(
                [self.job_class(k, entry) for k, entry in enumerate(entries)], slotted=document.get("slotted", False)
            )
        if document.get("slotted"):
            raise ModelError("a [log] is in continuous time, so it cannot be slotted")
        classes = [self.log_class(k, entry) for k, entry in enumerate(entries)]
        with located("log"):
            keys = _table(document["log"], ("file", "time", "size"), ("time_scale", "bursts", *_FROM_FILE[2:]))
            return from_log(self.path(keys.pop("file")), classes, **keys)

    def class_table(
        self, k: int, entry: object, required: tuple[str, ...], optional: tuple[str, ...]
    ) -> dict[str, Any]:
        table = _table(entry, ("name", *required), ("preemption", *FORMS, *optional))
        if not self.names[k]:
            raise ModelError(f"name: must be text in quotes, and not empty; got {brief(table['name'])}")
        return table

    def job_class(self, k: int, entry: object) -> JobClass:
        with located(f"class {brief(self.names[k] or k + 1)}"):
            if _lookup(entry, "where") is not None:
                raise ModelError("where: it chooses rows of a log, but the file has no [log] table")
            table = self.class_table(k, entry, ("rate", "size"), ("batch",))
            with located("rate"):
                rate = self.rate(table["rate"])
            with located("size"):
                size = self.law(table["size"])
            with located("batch"):
                batch = self.law(table.get("batch", 1))
            rule = self.rule(k, table)
        return JobClass(self.names[k], rate, size, rule, batch=batch)

    def log_class(self, k: int, entry: object) -> LogClass:
        with located(f"class {brief(self.names[k] or k + 1)}"):
            if any(_lookup(entry, key) is not None for key in ("rate", "size")):
                raise ModelError("with a [log], a class gets its rate and size from its rows; leave those keys out")
            if _lookup(entry, "batch") is not None:
                raise ModelError("batch: with a [log], write bursts = true there, and the batches are fitted to it")
            table = self.class_table(k, entry, (), ("where",))
            return LogClass(self.names[k], table.get("where"), self.rule(k, table))

    def rule(self, k: int, table: dict[str, Any]) -> PreemptionRule:
        rule = _word("preemption rule", table.get("preemption", "pause-resume"), RULES)
        settings, takes = {}, inspect.signature(RULES[rule]).parameters
        for key in (key for key in FORMS if key in table):
            with located(key):
                value = self.setting(table[key], FORMS[key], self.names[:k])
                if key in takes:
                    settings[key] = value
                elif key == "chain" and rule != "none":
                    raise ModelError(f"it is for the repeat rules; preemption = {brief(rule)} already names a chain")
                elif not _is_zero(value):
                    raise NoFormulaError('it contradicts preemption = "none", under which a job is never preempted')
        return RULES[rule](**settings)

    def rate(self, given: Any) -> Any:
        if isinstance(given, str) and (per := _PER_UNIT.fullmatch(given)):
            warnings.warn(
                f"rate = {brief(given)} makes {per[1]} a parameter; rates have no units, so if that is one, "
                "write the number alone, in the unit of the model's times",
                stacklevel=2,
            )
        if not isinstance(given, dict):
            return given
        table = _table(given, ("idle", "during"), ())
        return StateDependent(idle=table["idle"], during=_table(table["during"], (), self.names, "class"))

    def setting(self, given: Any, form: Form, better: list[str]) -> Any:
        if form == "checkpoint":
            table = _table(given, ("every",), ("cost",))
            with located("cost"):
                return table | {"cost": self.law(table.get("cost", 0))}
        if form in ("class", "chain"):
            return _word("higher-priority class", given, better) if form == "class" else _word("chain", given, CHAINS)
        if form == "length":
            return given
        if _lookup(given, "by") is None:
            return self.law(given)
        if form != "overhead":
            raise NoFormulaError("only a pause or a resume can depend on the preempting class")
        laws = {}
        for name, law in _table(_table(given, ("by",), ())["by"], (), better, "higher-priority class").items():
            with located(f"by {brief(name)}"):
                laws[name] = self.law(law)
        return laws

    def law(self, given: Any, depth: int = 0) -> Distribution:
        if not isinstance(given, dict):
            return as_distribution(given)
        if depth > _limits.NESTING:
            raise ModelError(f"laws are nested too deeply: the limit is {_limits.NESTING}")
        if (kind := _lookup(given, "dist")) is None:
            _table(given, ("dist",), [key for make in KINDS.values() for keys in _keys(make) for key in keys])
        make = KINDS[_word("dist", kind, KINDS)]
        if make is KINDS["pareto"] and _lookup(given, "maximum") is not None:
            make = KINDS["bounded-pareto"]
        required, optional = _keys(make)
        table = _table(given, ["dist", *required], optional)
        del table["dist"]
        if isinstance(table.get("components"), list):
            table["components"] = [self.law(part, depth + 1) for part in table["components"]]
        if make is FromLST and table.get("decay") in ("inf", Decimal("inf")):
            table["decay"] = float("inf")
        return self.empirical(table) if make is Empirical else make(**table)

    def path(self, given: object) -> Path:
        if not isinstance(given, str):
            raise ModelError(f"file must be a path in quotes, got {brief(given)}")
        if any(c < " " for c in given.strip(" ")) and not os.path.exists(self.folder / given):
            raise ModelError(f"file {brief(given)} holds a control character; {_WINDOWS_PATH}")
        path = self.folder / given
        return path if os.path.exists(path) else self.folder / given.strip().replace("\\", "/")  # from Windows

    def empirical(self, table: dict[str, Any]) -> Distribution:
        get = table.get
        if "file" in table and "samples" not in table:
            style = Style(get("decimal"), get("date_order"))
            samples, weights = read_weighted(
                self.path(table["file"]), get("column"), get("weights"), get("where"), get("skip_empty", False), style
            )
        elif table.keys() - {"scale", "weights"} == {"samples"}:
            samples, weights = table["samples"], get("weights")
        else:
            raise ModelError("empirical takes either a file, with its column, or a list of samples")
        return Empirical(samples, scale=get("scale", 1), weights=weights)


def _is_zero(law: object) -> bool:
    return isinstance(law, Distribution) and engine_of(law).magnitude() == 0
