"""`priooh analyze`: print the loads, moments and percentiles of a numeric model, or the formulas of any other.

This file chooses the report, and prints formulas and busy periods. The table of a numeric model is in
analyze_table.py, and all JSON in analyze_json.py.
"""

from __future__ import annotations

import sys
from argparse import Namespace

from priooh import Model
from priooh._cli import analyze_json
from priooh._cli.analyze_table import print_table
from priooh._cli.figures import LOW_PANEL_HEIGHT, PANEL_HEIGHT, saved_panels
from priooh._cli.formatting import format_number, format_stability, format_table
from priooh._cli.options import read_model, read_quantiles
from priooh._errors import NoFormulaError
from priooh._output import text
from priooh._reports.formulas import formula_sections
from priooh._reports.logs import log_summary_of
from priooh._reports.percentiles import NOTE_ON_MANY_CLASSES, default_probabilities
from priooh._reports.question import Question, check_fit_to_log, class_numbers
from priooh._reports.state_dependent import busy_period_formulas, busy_period_values, state_dependent_summary
from priooh._reports.summary import model_summary
from priooh._reports.traits import ModelTraits, require_formula, require_percentiles, traits_of


def run(options: Namespace) -> None:
    """Print the results of the model, and draw its tails if that is asked for."""
    model = read_model(options)
    traits = traits_of(model)
    question = _read_question(model, options)
    if traits.has_log and traits.is_numeric:
        _require_formula_or_show_replay(model, options)
    if options.plot:
        _plot(model, question, options.plot, traits.has_log)

    if options.json:
        _print_as_json(model, traits, question, options)
    else:
        _print_as_text(model, traits, question, options)

    sys.stdout.flush()  # so that the warning comes last, where it is seen
    check_fit_to_log(model, question.of, question.probabilities)


def _read_question(model: Model, options: Namespace) -> Question:
    """What the options ask for. Which percentiles are the default depends on the model and on the number of classes."""
    classes = class_numbers(model, options.classes)
    quantiles = read_quantiles(options, default_probabilities(model, classes))
    if quantiles:
        require_percentiles(model)
    return Question(classes, options.of, options.moments, quantiles)


def _require_formula_or_show_replay(model: Model, options: Namespace) -> None:
    """A log can be replayed under rules that have no formula, so the user gets the replay before the error."""
    try:
        require_formula(model, options.of)
    except NoFormulaError:
        if not options.json:
            lines = repr(model.replay()).split("\n")
            print("\n".join(map(text.plain, lines)), flush=True)
        raise


def _plot(model: Model, question: Question, file: str, has_log: bool) -> None:
    from priooh import plots

    heights = [PANEL_HEIGHT, LOW_PANEL_HEIGHT] if has_log else [PANEL_HEIGHT]
    with saved_panels(file, heights) as panels:
        plots.tails(model, question.classes, of=question.of, ax=panels[0])
        if has_log:
            plots.arrivals(model, ax=panels[1])


def _print_as_json(model: Model, traits: ModelTraits, question: Question, options: Namespace) -> None:
    if traits.why_no_response_times:
        analyze_json.print_state_dependent(state_dependent_summary(model, question), traits.why_no_response_times)
        return
    summary = model_summary(model, question, options.workers)
    check_fit_to_log(model, question.of, question.probabilities)  # before printing, since the JSON lists the warnings
    analyze_json.print_summary(summary, options.warnings)


def _print_as_text(model: Model, traits: ModelTraits, question: Question, options: Namespace) -> None:
    if traits.why_no_response_times:
        _print_busy_period(model, question, traits.is_numeric, traits.why_no_response_times)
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


def _print_busy_period(model: Model, question: Question, is_numeric: bool, why_no_response_times: str) -> None:
    """Print the busy period, which takes the place of response times where those have no formula."""
    if is_numeric:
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
    print("\n" + why_no_response_times[0].upper() + why_no_response_times[1:])
