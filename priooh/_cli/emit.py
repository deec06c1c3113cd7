"""priooh latex and priooh codegen."""

from argparse import Namespace

from priooh._cli.common import chosen_classes, model_of
from priooh._formulas.formula import generate
from priooh._formulas.report import named_formulas
from priooh._model import analysis_of


def latex(options: Namespace) -> None:
    model = model_of(options)
    form = {"standalone": options.standalone, "steps": options.steps, "words": not options.no_words}
    print(model.latex(chosen_classes(model, options), moments=options.moments, of=options.of, **form), end="")


def codegen(options: Namespace) -> None:
    model = model_of(options)
    formulas = named_formulas(analysis_of(model), chosen_classes(model, options), options.moments, options.of)
    print(generate(formulas, options.language, name=options.name), end="")
