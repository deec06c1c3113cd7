"""From the parsed options to what they stand for: a model, and a question about it."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from itertools import chain

from priooh import Model
from priooh._errors import ModelError, brief, located
from priooh._reports.judging import Judge, first_judge
from priooh._reports.question import Question, check_fit_to_log, class_numbers, model_in_file, named_quantiles


def assignments(flag: str, pairs: list[tuple[str, str]]) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeated flag, as a dict. No name may be given twice."""
    counts = Counter(name for name, _ in pairs)
    for name, count in counts.items():
        if count > 1:
            raise ModelError(f"{flag}: {brief(name)} is given {count} times")
    return dict(pairs)


def read_model(options: Namespace) -> Model:
    """The model in the file, with the values of `--set` put in."""
    values = assignments("--set", options.set)
    ranges = [*getattr(options, "tune", []), *getattr(options, "vary", [])]
    model = model_in_file(options.model, [*values, *(name for name, _ in ranges)])
    if not values:
        return model
    with located("--set"):
        return model.subs(values)


def read_checked_model(options: Namespace) -> Model:
    """The model that the options give, after a warning if its formulas do not fit its log."""
    model = read_model(options)
    check_fit_to_log(model, options.of)
    return model


def read_judge(model: Model, options: Namespace, needs_steady_rate: bool = False) -> Judge:
    """What `--method`, `--jobs` and `--seed` ask for. The model must be from `read_checked_model`."""
    return first_judge(model, options.method, options.jobs, options.seed, needs_steady_rate)


def read_question(model: Model, options: Namespace, quantiles: dict[str, float] | None = None) -> Question:
    """What `--class`, `--of` and `--moments` ask for, with these percentiles."""
    return Question(class_numbers(model, options.classes), options.of, options.moments, quantiles or {})


def read_quantiles(options: Namespace, default: list[float]) -> dict[str, float]:
    """The probabilities that `--quantiles` asks for, by name. The default holds only if the flag is absent."""
    if options.quantiles is None:
        return named_quantiles(default)
    return named_quantiles(chain.from_iterable(options.quantiles))
