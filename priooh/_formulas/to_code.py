"""Turning formulas into a NumPy function, or into source code. The work is done in _output/code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from priooh._distributions.unknown_inputs import one_input_per_rate
from priooh._formulas.formula_engine import FormulaEngine
from priooh._formulas.origin import Origin, description, joint_domain, merged

if TYPE_CHECKING:
    from priooh._output.code.function import Function
    from priooh._output.code.program import Program
    from priooh._output.code.writer import Writer


def numpy_function(formulas: Mapping[str, FormulaEngine], *, single: bool) -> Function:
    """A function that returns a dict of the formulas' values. With `single`, it returns the only value itself."""
    from priooh._output.code.function import Function

    origins = _origins_of(formulas)
    accepted = [parameter.name for origin in origins for parameter in origin.parameters]
    return Function(_program(formulas), description(origins), single, accepted)


def source_code(formulas: Mapping[str, FormulaEngine], writer: type[Writer], function_name: str) -> str:
    """The source of one function for all the formulas, in the language of the `writer`."""
    about = description(_origins_of(formulas))
    return writer(_program(formulas), function_name, about).source()


def _program(formulas: Mapping[str, FormulaEngine]) -> Program:
    """The steps that compute the formulas, and that check the parameters against their models' domains."""
    from priooh._output.code.program import lower

    roots = one_input_per_rate([formula.root for formula in formulas.values()])
    outputs = dict(zip(formulas, roots, strict=True))
    return lower(outputs, joint_domain(_origins_of(formulas)))


def _origins_of(formulas: Mapping[str, FormulaEngine]) -> tuple[Origin, ...]:
    return merged(*(formula.origins for formula in formulas.values()))
