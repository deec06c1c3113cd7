"""Outside programs, and comparisons that many tests make."""

import random
import re
import shutil
import subprocess

import pytest
import sympy as sp


def need(program):
    if not (path := shutil.which(program)):
        pytest.skip(f"{program} is not installed")
    return path


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace", check=False)
    assert done.returncode == 0, (done.stdout + done.stderr)[-3000:]
    return done.stdout


def typeset(document, folder):
    """Compile it, insist that everything fits, and return the number of pages."""
    (folder / "doc.tex").write_text(document, encoding="utf-8")
    run(need("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "doc.tex", cwd=folder)
    log = (folder / "doc.log").read_text(errors="replace")
    assert not re.findall(r"(?:Overfull|Missing character).*", log)
    return int(re.search(r"\((\d+) page", log)[1])


def same(a, b):
    """Whether two rational expressions agree, judged exactly at random points. Symbols match by name."""
    difference, draw = sp.sympify(getattr(a, "expr", a) - getattr(b, "expr", b)), random.Random(1)
    for _ in range(2):
        names = sorted({s.name for s in difference.free_symbols})
        point = {name: sp.Rational(draw.randint(1, 10**6), 10**7) for name in names}
        if difference.xreplace({s: point[s.name] for s in difference.free_symbols}) != 0:
            return False
    return True


def agrees(estimate, exact, errors=4.5):
    """Within so many standard errors, by an estimate that is sharp enough to mean something."""
    exact = float(exact)
    assert estimate.standard_error < 0.1 * abs(exact) + 1e-12
    return abs(estimate.value - exact) <= errors * estimate.standard_error + 1e-9 * abs(exact)
