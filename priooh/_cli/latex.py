"""`priooh latex`: print a model's formulas as LaTeX."""

from argparse import Namespace

from priooh._cli.options import read_checked_model, read_question


def run(options: Namespace) -> None:
    """Print the formulas of the chosen classes."""
    model = read_checked_model(options)
    question = read_question(model, options)
    source = model.latex(
        question.classes,
        moments=question.moment_count,
        of=question.of,
        standalone=options.standalone,
        steps=options.steps,
        words=not options.no_words,
    )
    print(source, end="")
