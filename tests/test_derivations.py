import re
from functools import cache

import pytest
import sympy as sp

from derivations import PAGES, corrections
from derivations.any_class import AnyClass, K, N
from priooh import Model
from tests.support.models import ROOT, reference
from tests.support.tools import need, run, same, typeset

DOCUMENTS = [path.stem for path in PAGES if path.suffix == ".tex"]


def committed(name):
    return (ROOT / "derivations" / f"{name}.tex").read_text()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_page_is_not_stale(path):
    def exact_part(text):
        return re.sub(r"\$[\d.]+ \\pm [\d.]+\$", "", text)

    fresh = PAGES[path].document(**{"jobs": 1000} if path.stem == "corrections" else {})
    assert exact_part(path.read_text()) == exact_part(fresh), "run: python -m derivations"


def test_the_simulated_values_that_were_committed_agree_with_the_corrected_ones():
    rows = re.findall(r"([\d.]+) & ([\d.]+) & \$([\d.]+) \\pm ([\d.]+)\$", committed("corrections"))
    assert len(rows) == 2
    for printed, corrected, simulated, reach in (map(float, row) for row in rows):
        assert abs(corrected - simulated) < 2 * reach < abs(printed - simulated)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_it_compiles_and_fits(name, tmp_path):
    assert typeset(committed(name), tmp_path) >= 1
    if name == "paper_model":
        assert "The mean and the variance, for any class" in run(need("pdftotext"), "doc.pdf", "-", cwd=tmp_path)


@cache
def general(rule):
    template = AnyClass(Model.generic(N, rule))
    return template, template.sheet("mean", "variance")[1]


def instance(rule, n, k):
    """The printed equations, with each sum written out for n classes."""
    template, view = general(rule)
    equations = dict(zip(template.own, view.expressions[2:], strict=True)) | view.definitions
    ranges = {"<": lambda i: range(1, i), r"\le": lambda i: range(1, i + 1), ">": lambda i: range(i + 1, n + 1)}

    def fill(expr, i):
        return expr.xreplace({symbol: value(symbol, i) for symbol in expr.free_symbols})

    @cache
    def value(symbol, i):
        if total := template.sums.get(symbol):
            return sp.Add(*(fill(total.term, j) for j in ranges[total.relation](i)))
        return fill(equations[symbol], i) if symbol in equations else sp.Symbol(symbol.name.replace(str(K), str(i)))

    return [fill(expr, k) for expr in view.expressions[:2]]


@pytest.mark.parametrize("rule", ["pause-resume", "none"])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_the_formulas_for_any_class_equal_the_engines(rule, n):
    model = Model.generic(n, rule)
    for k in range(1, n + 1):
        mean, variance = instance(rule, n, k)
        assert same(mean, model.response_time(k).mean())
        assert same(variance, model.response_time(k).variance())


@pytest.mark.parametrize(("n", "k"), [(2, 1), (3, 1), (3, 2), (3, 3), (4, 2)])
def test_the_surplus_of_the_printed_lemma(n, k):
    assert same(*corrections.surplus(n, k))


def test_the_printed_values():
    total, mean = corrections.printed_lemma(reference("two-classes"), 1)
    assert (total, mean) == (sp.Rational(121, 120), pytest.approx(1.5015, abs=5e-5))
    assert corrections.printed_lemma(reference("fixed-times"), 1)[1] / 0.8077981 == pytest.approx(1.055, abs=1e-3)
