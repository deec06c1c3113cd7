"""Generated functions, beside sympy.lambdify(cse=True), most-queue and our own C."""

import ctypes
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import sympy as sp
from most_queue.theory.priority.preemptive.mg1 import MG1PreemptiveCalc

import priooh
from priooh import Deterministic, Exponential, JobClass, Model, PauseResume, Unknown
from priooh._formulas.formula import guarded_expression
from priooh._symbolic.view import View
from tests.benchmarks.derivation import mean_and_variance
from tests.benchmarks.timing import best, peak_megabytes, report, side_by_side


def swept(n):
    """Two swept parameters, as in a map of load against overhead."""
    rule = PauseResume(Deterministic("c"), Exponential(mean="2 * c"))
    model = Model(JobClass(f"c{k}", f"lam / {n}", Exponential(mean=1 + k / n), rule) for k in range(n))
    return model, lambda name: (0.05, 0.4) if name == "lam" else (0.01, 0.1)


def generic(n):
    """Every input an array."""

    def bounds(name):
        if name.startswith("lambda"):
            return 0.1 / n, 0.4 / n
        order = int(name.partition("_")[2] or 1)
        low = {"ES": order**2, "EC": 0.1, "ED": 0.1, "LD": 0.05 if "_" in name else 0.9}[name[:2]]
        return low, 1.1 * low

    return Model.generic(n), bounds


def baseline(formulas, names):
    """SymPy's function of the same expressions. It gets our definitions, and has no overload or domain checks."""
    view = View(tuple(guarded_expression(f) for f in formulas.values()))
    plain = {s: sp.Symbol(s.name) for e in [*view.expressions, *view.definitions.values()] for s in e.free_symbols}
    steps = [(plain[s], value.xreplace(plain)) for s, value in view.definitions.items()]
    outputs = [e.xreplace(plain) for e in view.expressions]

    def with_definitions(_):
        shared, reduced = sp.cse([value for _, value in steps] + outputs)
        pending, ordered = dict(shared) | dict(zip((s for s, _ in steps), reduced, strict=False)), []
        while pending:
            ready = [s for s, value in pending.items() if pending.keys().isdisjoint(value.free_symbols)]
            ordered += [(s, pending.pop(s)) for s in ready]
        return ordered, reduced[len(steps) :]

    return sp.lambdify(sp.symbols(names), outputs, "numpy", cse=with_definitions)


def compiled(formulas, names, folder):
    arguments = ", ".join(f"in[{i}][p]" for i in range(len(names)))
    stores = "".join(f"out[{j}][p] = r.{name};" for j, name in enumerate(formulas))
    loop = f"for (long p = 0; p < n; p++) {{ struct evaluate_result r; evaluate({arguments}, &r); {stores} }}"
    source = Path(tempfile.mkdtemp(dir=folder)) / "f.c"
    source.write_text(priooh.generate(formulas, "c") + f"void all(long n, double **in, double **out) {{ {loop} }}")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", source.with_suffix(".so"), "-lm"], check=True)
    function = ctypes.CDLL(str(source.with_suffix(".so"))).all

    def call(*inputs):
        outputs = [np.empty(len(inputs[0])) for _ in formulas]
        function(
            ctypes.c_long(len(inputs[0])),
            *((ctypes.c_void_p * len(a))(*(x.ctypes.data for x in a)) for a in (inputs, outputs)),
        )
        return outputs

    return call


def arrays(make, n, folder):
    model, bounds = make(n)
    formulas, rng = mean_and_variance(model), np.random.default_rng(0)
    ours = priooh.lambdify(formulas)
    values = {name: rng.uniform(*bounds(name), 10**6) for name in ours.parameters}
    calls = {"ours": partial(ours, **values), "sympy": partial(baseline(formulas, ours.parameters), *values.values())}
    if n == 3:  # here SymPy also copes without our definitions, so take its better time
        plain = sp.lambdify(ours.parameters, [f.expr for f in formulas.values()], "numpy", cse=True)
        calls["sympy"] = min(calls["sympy"], partial(plain, *values.values()), key=best)
    if shutil.which("cc"):
        calls["C"] = partial(compiled(formulas, ours.parameters, folder), *values.values())
    for call in list(calls.values())[1:]:
        np.testing.assert_allclose(call(), list(calls["ours"]().values()), rtol=1e-10)
    took = side_by_side(calls)
    ratio, what = took["sympy"] / took["ours"], f"{n} classes, {len(values)} arrays"
    report(
        f"{what} of 1e6 points",
        ", ".join(f"{name} {1e3 * t:.0f}" for name, t in took.items()) + f" ms: {ratio:.1f}×",
        "2×",
        ratio >= 2,
    )
    memory = [peak_megabytes(calls["ours"]), peak_megabytes(calls["sympy"])]
    large = peak_megabytes(
        partial(ours, **{name: np.tile(v, 10) if i < 20 else v[0] for i, (name, v) in enumerate(values.items())})
    )
    report(
        "  memory beyond inputs and outputs",
        "ours {:.1f}, sympy {:.0f} MB; {:.1f} MB at 1e7".format(*memory, large),
        "50 MB",
        max(memory[0], large) <= 50,
    )


def scalars(n):
    def derive():
        model = Model(JobClass(f"c{k}", f"l{k}", Unknown(f"S{k}")) for k in range(n))
        return priooh.lambdify({f"m{m}_{k}": model.response_time(k + 1).moment(m) for k in range(n) for m in (1, 2, 3)})

    def theirs():
        calculator = MG1PreemptiveCalc()
        calculator.set_sources(rates)
        calculator.set_servers(sizes)
        return calculator.run()

    rates, sizes, ours = [0.7 / n] * n, [[1.0, 2.0, 6.0, 24.0]] * n, derive()
    values = {
        name: 0.7 / n if name[0] == "l" else sizes[0][int(name.partition("_")[2] or 1) - 1] for name in ours.parameters
    }
    took, other = best(lambda: ours(**values), number=200), best(theirs, number=20)
    figure = f"ours {1e3 * took:.3f}, most-queue {1e3 * other:.3f} ms; derived in {best(derive, 2, cold=True):.2f} s"
    report(f"{n} classes, one scalar call, 3 moments", figure + "  ", "faster", took < other)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for make in (swept, generic):
            for n in (3, 10):
                arrays(make, n, folder)
    for n in (3, 10, 50):
        scalars(n)
