"""What a command asks of a model: which classes, which time, how many moments and which percentiles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from priooh._files.model_file import load_expecting
from priooh._model import Model, analysis_of, warn_of_misfit
from priooh._output.text import measure_name

_MOST_DIGITS_IN_A_CLASS_NUMBER = 8

_Value = TypeVar("_Value", covariant=True)


@dataclass(frozen=True)
class Question:
    """The results that are wanted."""

    classes: list[int]  # numbered from 1, in the order in which they are shown
    of: str  # which time: "response", "waiting" or "residence"
    moment_count: int  # the mean, the variance, and then raw moments from the third on
    quantiles: dict[str, float] = field(default_factory=dict)  # probabilities by name, such as {"p99": 0.99}

    @property
    def orders(self) -> range:
        """The orders of the moments."""
        return range(1, self.moment_count + 1)

    @property
    def probabilities(self) -> list[float]:
        """The probabilities of the percentiles."""
        return list(self.quantiles.values())


def model_in_file(path: str, parameters: list[str]) -> Model:
    """The model in a file. The user has given values or ranges for these parameters, so a log's size may hold them."""
    return load_expecting(path, parameters)


def named_quantiles(probabilities: Iterable[float]) -> dict[str, float]:
    """The probabilities under the names of their percentiles, without repeats."""
    return {measure_name(p): p for p in probabilities}


def class_number(model: Model, typed: str) -> int:
    """The number of the class that a user typed. The text is read as a number only if no class has it as a name."""
    analysis = analysis_of(model)
    looks_like_number = typed.isascii() and typed.isdigit() and len(typed) <= _MOST_DIGITS_IN_A_CLASS_NUMBER
    if looks_like_number and typed not in analysis.names:
        return analysis.number(int(typed))
    return analysis.number(typed)


def class_numbers(model: Model, typed: list[str] | None) -> list[int]:
    """The numbers of the classes that a user typed, without repeats. With none typed, all classes are meant."""
    if not typed:
        return analysis_of(model).numbers()
    numbers = [class_number(model, text) for text in typed]
    return list(dict.fromkeys(numbers))


def class_name(model: Model, k: int) -> str:
    """The name of the class with the number k."""
    return model.classes[k - 1].name


def check_fit_to_log(model: Model, of: str, probabilities: list[float] | None = None) -> None:
    """Warn if the model came from a log that its formulas do not fit. The user is told only once.

    The fit is judged by the mean and by the percentiles at these probabilities, or at the usual ones if there are none.
    """
    warn_of_misfit(model, of, probabilities or None)


class HasMoments(Protocol[_Value]):
    """An exact, simulated or replayed time."""

    def variance(self) -> _Value: ...

    def moment(self, order: int) -> _Value: ...


def shown_moment(time: HasMoments[_Value], order: int) -> _Value:
    """The moment that reports show at this order: the variance at order 2, and the raw moment at any other."""
    if order == 2:
        return time.variance()
    return time.moment(order)
