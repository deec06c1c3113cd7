"""`priooh analyze`: print the loads, moments and percentiles of a numeric model, or the formulas of any other.

This file chooses the report, and prints formulas and busy periods. The table of a numeric model is in
analyze_table.py, what a replay or a simulation adds in analyze_runs.py, and all JSON in analyze_json.py.
"""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace

from priooh import Model
from priooh._cli import analyze_json
from priooh._cli.analyze_runs import Additions, print_additions
from priooh._cli.analyze_table import print_table
from priooh._cli.figures import LOW_PANEL_HEIGHT, PANEL_HEIGHT, saved_panels
from priooh._cli.formatting import format_number, format_stability, format_table
from priooh._cli.options import read_model, read_quantiles
from priooh._errors import ADVICE_TO_SIMULATE, ModelError
from priooh._output import text
from priooh._reports.deadline import deadline_report
from priooh._reports.formulas import formula_sections
from priooh._reports.logs import log_summary_of
from priooh._reports.percentiles import NOTE_ON_MANY_CLASSES, default_probabilities
from priooh._reports.question import Question, check_fit_to_log, class_numbers
from priooh._reports.record import record_rows
from priooh._reports.run_table import run_table
from priooh._reports.state_dependent import busy_period_formulas, busy_period_values, state_dependent_summary
from priooh._reports.summary import model_summary
from priooh._reports.traits import ModelTraits, require_numbers, traits_of


def run(options: Namespace) -> None:
    """Print the results of the model, and draw its tails if that is asked for."""
    model = read_model(options)
    question = _read_question(model, options)
    traits = traits_of(model, question)
    additions = _additions(model, traits, question, options)
    if options.plot:
        _plot(model, question, options.plot, traits.has_log)

    if options.json:
        _print_as_json(model, traits, question, additions, options)
    else:
        _print_as_text(model, traits, question, options)
        print_additions(additions, question, follows_text=not traits.why_no_formula or traits.has_only_busy_periods)

    sys.stdout.flush()  # so that the warning comes last, where it is seen
    check_fit_to_log(model, question.of, question.probabilities)


def _read_question(model: Model, options: Namespace) -> Question:
    """What the options ask for. Which percentiles are the default depends on the model and on the number of classes."""
    classes = class_numbers(model, options.classes)
    quantiles = read_quantiles(options, default_probabilities(model, classes))
    if quantiles:
        require_numbers(model, "a percentile")
    return Question(classes, options.of, options.moments, quantiles)


def _additions(model: Model, traits: ModelTraits, question: Question, options: Namespace) -> Additions:
    if options.deadline is not None:
        require_numbers(model, "a deadline")
    if traits.why_no_formula and not traits.has_only_busy_periods:
        require_numbers(model, f"this model has no formulas, and a {'replay' if traits.has_log else 'simulation'}")
    if not traits.is_numeric:
        return Additions(runs=None, record=[], deadline=None)

    runs = None
    if traits.why_no_formula:
        try:
            runs = run_table(model, question, traits.why_no_formula, options.jobs, options.seed)
        except ModelError as error:
            if not traits.has_only_busy_periods or options.deadline is not None:
                raise
            warnings.warn(f"no simulated times: {error}", stacklevel=1)  # the busy period is still worth having
    deadline = None
    if options.deadline is not None:
        deadline = deadline_report(model, question, options.deadline, runs)
    return Additions(runs, record_rows(model, question, runs), deadline)


def _plot(model: Model, question: Question, file: str, has_log: bool) -> None:
    from priooh import plots

    heights = [PANEL_HEIGHT, LOW_PANEL_HEIGHT] if has_log else [PANEL_HEIGHT]
    with saved_panels(file, heights) as panels:
        plots.tails(model, question.classes, of=question.of, ax=panels[0])
        if has_log:
            plots.arrivals(model, ax=panels[1])


def _print_as_json(
    model: Model, traits: ModelTraits, question: Question, additions: Additions, options: Namespace
) -> None:
    if traits.has_only_busy_periods:
        data = analyze_json.of_state_dependent(state_dependent_summary(model, question), _advice_to_simulate(traits))
    elif additions.runs is not None:
        data = analyze_json.of_runs(additions.runs)
    else:
        data = analyze_json.of_summary(model_summary(model, question, options.workers))
    check_fit_to_log(model, question.of, question.probabilities)  # before printing, since the JSON lists the warnings
    if traits.has_log:
        data["warnings"] = options.warnings
    analyze_json.print_with_additions(data, additions)


def _advice_to_simulate(traits: ModelTraits) -> str:
    return f"{traits.why_no_formula}{ADVICE_TO_SIMULATE}"


def _print_as_text(model: Model, traits: ModelTraits, question: Question, options: Namespace) -> None:
    """Print all that the formulas give."""
    if traits.has_only_busy_periods:
        _print_busy_period(model, question, traits)
        return
    if traits.why_no_formula:
        return
    if not traits.is_numeric:
        _print_formulas(model, question)
        return
    print_table(model, question, options.workers)
    has_skipped_percentiles = options.quantiles is None and not question.quantiles
    if has_skipped_percentiles:
        print(f"\n{NOTE_ON_MANY_CLASSES}")


def _print_formulas(model: Model, question: Question) -> None:
    sections = formula_sections(model, question)
    log = log_summary_of(model)
    if log:
        counts = ", ".join(f"{name} {count:,}" for name, count in log.jobs.items())
        print(text.plain(f"{log.sentence()} By class: {counts}."))
    print(f"The queue is stable when ρ < 1, and these formulas hold there.\n\n{model.load()}")
    for section in sections:
        print(f"\n{text.plain(section.title)}\n\n{text.block(section.sheet())}")
    if model.parameters:
        print(f"\nFor numbers, give each parameter with --set name=value: {', '.join(model.parameters)}")


def _print_busy_period(model: Model, question: Question, traits: ModelTraits) -> None:
    """Print the busy period, which takes the place of response times where those have no formula."""
    if traits.is_numeric:
        values = busy_period_values(model, question)
        print(f"Spectral radius {format_number(values.spectral_radius)}: {format_stability(values.is_stable)}.\n")
        headings = ["", *values.moments, *values.percentiles]
        moments = [format_number(moment) for moment in values.moments.values()]
        percentiles = [format_number(value, error) for value, error in values.percentiles.values()]
        print(format_table([headings, ["busy period", *moments, *percentiles]]))
    else:
        section = busy_period_formulas(model, question)
        print(f"The queue is stable when the offspring matrix has spectral radius below 1. {section.title}:\n")
        print(text.block(section.sheet()))
        advice = _advice_to_simulate(traits)
        print("\n" + advice[0].upper() + advice[1:])
