"""LaTeX output is typeset with pdflatex, and must fit the page whatever the names are."""

import re

import pytest
import sympy as sp

from priooh import (
    Deterministic,
    Empirical,
    Exponential,
    FromLST,
    Gamma,
    JobClass,
    Lognormal,
    Model,
    PauseResume,
    StateDependent,
    Uniform,
    Unknown,
)
from tests.support.models import EXPECTED, VARIANTS, reference, uniform_rule_model
from tests.support.tools import need, run, typeset


def pasted(*blocks):
    """A plain document with these blocks in it, as a user would paste them."""
    return (
        "\\documentclass{article}\\usepackage{amsmath,amssymb}\\begin{document}\n"
        + "\n\n".join(blocks)
        + "\n\\end{document}"
    )


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("distributions", ["unknown", "concrete"])
@pytest.mark.slow
def test_five_classes_fit_the_page(variant, distributions, tmp_path):
    if distributions == "unknown":
        sizes = [Unknown(f"S{k}") for k in range(1, 6)]
        pause = Unknown("C")
        resume = Unknown("D")
    else:
        sizes = [
            Exponential(rate="mu"),
            Uniform("a", "b"),
            Gamma(shape="alpha", mean=0.37),
            Deterministic("job_length"),
            Uniform(0.1, 0.4),
        ]
        pause = Deterministic("checkpoint_cost")
        resume = Uniform("low", "2 * high")
    model = uniform_rule_model(variant, [f"lambda{k}" for k in range(1, 6)], sizes, pause, resume)
    assert typeset(model.latex(standalone=True), tmp_path) > 1


@pytest.mark.slow
def test_numeric_models_fit_the_page_when_pasted(tmp_path):
    assert typeset(pasted(*(reference(name).latex(moments=3) for name in EXPECTED)), tmp_path) > 1


def test_a_pasted_block_runs_over_pages(tmp_path):
    variance = Model.generic(12).response_time(11).variance()
    small = Model.generic(2).response_time(1).mean()
    blocks = variance.latex(), small.diff("lambda1").latex(), (small / 2).latex(), f"\\[{small.latex('aligned')}\\]"
    assert typeset(pasted(*blocks), tmp_path) > 2


def test_names_come_out_as_text(tmp_path):
    names = [r"a_b & 100% \x", "λ", "café", r"\input{x} $#~^", "日本", "[x]--*" + "W" * 150]
    s = sp.Symbol("s")
    distributions = [
        Exponential(mean="débit_x_y"),
        Empirical([1, 2]),
        Lognormal(mu=-1, sigma="σ"),
        FromLST(1 / (1 + s), s) + Uniform(0, 1),
        1,
        "λ",
    ]
    model = Model(JobClass(name, sp.Symbol(name[:14]), size) for name, size in zip(names, distributions, strict=True))
    typeset(model.latex([1, 3, 6], standalone=True), tmp_path)
    text = run(need("pdftotext"), "doc.pdf", "-", cwd=tmp_path)
    assert re.search(r"a.b & 100% \\x", text)
    assert all(part in text for part in ("λ", "caf", "\\input{x} $#", "[U+65E5]", "stable when"))


def test_a_state_dependent_model_gets_its_busy_period(tmp_path):
    model = Model(
        [JobClass(name, StateDependent(idle=0.1, during={"a_1": "x"}), Exponential(mean=1)) for name in ("a_1", "b")]
    )
    document = model.latex(standalone=True)
    assert "spectral radius" in document
    typeset(document, tmp_path)


def test_different_parameters_look_different():
    model = Model([JobClass("a", "lam", 1), JobClass("b", "lambda", "rho_1", PauseResume(1))])
    tex = model.response_time(2).mean().latex()
    assert r"\mathit{lam}" in tex
    assert r"\mathit{lambda}" in tex


def test_notebooks_typeset_small_formulas_and_summarise_huge_ones():
    assert Model.generic(2).response_time(1).mean()._repr_latex_().startswith(r"$$\begin{aligned}")
    assert "more definitions" in Model.generic(8).response_time(8).variance()._repr_latex_()
    huge = Model.generic(60).response_time(60).moment(4)
    assert huge._repr_latex_() is None
    assert len(repr(huge)) < 200
