"""`priooh codegen`: print a model's formulas as standalone source code."""

from argparse import Namespace

from priooh._cli.options import read_checked_model, read_question
from priooh._reports.formulas import source_code


def run(options: Namespace) -> None:
    """Print a function that evaluates the load and the moments of the chosen classes."""
    model = read_checked_model(options)
    question = read_question(model, options)
    print(source_code(model, question, options.language, options.name), end="")
