"""The division of work: `priooh._reports` computes plain records, and `priooh._cli` only prints them."""

import ast
from fractions import Fraction

import pytest

import priooh
from priooh._reports.moment_table import moment_table
from priooh._reports.percentiles import percentile_table
from priooh._reports.question import Question, class_numbers
from priooh._reports.simulation import simulation_report
from tests.support.models import ROOT

MODULES_OPEN_TO_THE_COMMAND = (
    "priooh._cli.",
    "priooh._reports.",
    "priooh._errors.",
    "priooh._extras.",
    "priooh._output.text.",
)
NAMES_OPEN_TO_THE_COMMAND = {
    *(f"priooh.{name}" for name in [*priooh.__all__, "__version__", "plots"]),
    # The results of the advice.
    "priooh._advice.capacity.Capacity",
    "priooh._advice.disciplines.DisciplineComparison",
    "priooh._advice.order.Ordering",
    "priooh._advice.preemption.Comparison",
    "priooh._advice.sweep.Sweep",
    "priooh._advice.time_shares.TimeShares",
    "priooh._advice.tuning.Tuning",
    # A simulated value.
    "priooh._simulation.batches.Estimate",
    "priooh._simulation.batches.margin_of_error",
    # The choices of --language.
    "priooh._output.code.languages.LANGUAGES",
}


def imported_names(package):
    """The full name of everything that the package's files import, also inside functions."""
    for file in (ROOT / "priooh" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_command_reaches_into_nothing():
    names = set(imported_names("_cli"))
    ours = {name for name in names if name.startswith("priooh.")}
    assert "priooh._reports.summary.model_summary" in ours
    others = {name for name in ours if not f"{name}.".startswith(MODULES_OPEN_TO_THE_COMMAND)}
    assert others - NAMES_OPEN_TO_THE_COMMAND == set()
    assert not [name for name in names if name.startswith("sympy")]


@pytest.mark.parametrize("name", ["analysis_of", "guarded_expression", "logged_model", "_symbolic"])
def test_the_command_does_not_name_the_inside_of_a_model(name):
    files = (ROOT / "priooh" / "_cli").rglob("*.py")
    assert not [file.name for file in files if name in file.read_text("utf-8")]


def test_the_reports_know_nothing_of_the_parser():
    assert not [name for name in imported_names("_reports") if name.startswith("argparse")]


@pytest.fixture
def model():
    """The first class sees an M/M/1 queue at load 1/2, and the second is saturated."""
    size = priooh.Exponential(mean=1)
    return priooh.Model([priooh.JobClass("web", 0.5, size), priooh.JobClass("1", 0.75, size)])


def test_a_class_is_found_by_its_name_before_its_number(model):
    assert class_numbers(model, ["1", "web", "2"]) == [2, 1]
    assert class_numbers(model, None) == [1, 2]


def test_the_moments_and_percentiles_of_a_numeric_model(model):
    question = Question([1, 2], "response", 2, {"p50": 0.5})
    table = moment_table(model, question)
    web, batch = table.classes
    assert (table.load, table.is_stable) == (1.25, False)
    assert web.fractions == [Fraction(2), Fraction(4)]
    assert (web.is_saturated, batch.is_saturated, batch.is_heavy_tailed) == (False, True, False)
    median = percentile_table(model, question, workers=1)[0].by_formulas["p50"]
    assert median.value == pytest.approx(1.386294)  # 2 log 2


def test_a_simulation_beside_the_exact_values():
    model = priooh.Model([priooh.JobClass("web", 0.5, 1)])
    report = simulation_report(model, Question([1], "residence", 2), jobs=2000, seed=1, warmup=None)
    values = report.classes["web"]
    assert (values["mean"].exact, values["variance"].exact) == (1, 0)
    assert values["mean"].agrees
    assert values["variance"].agrees
