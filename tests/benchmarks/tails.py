"""Percentiles and advice for every kind of law, beside the last release. Its slowest cases are run once."""

from tests.benchmarks.release import beside_release, seconds
from tests.benchmarks.timing import report
from tests.support.models import ROOT

SETUP = f"""
rng = np.random.default_rng(0)
SIZES = [20, 55, 130, 310, 720, 1700, 4100, 9800]
LAWS = dict(
    exponential=lambda mean: Exponential(mean=mean),
    fixed=Deterministic,
    lognormal=lambda mean: Lognormal(mu=round(float(np.log(mean)) - 0.5, 3), sigma=1),
    measured=lambda mean: Empirical(rng.lognormal(np.log(mean) - 0.5, 1, 5000)),
)
def family(count, kind):
    if count == 5 and kind != "measured":
        return priooh.load({str(ROOT / "tests" / "cases")!r} + f"/five-{{kind}}.toml")
    cost = Exponential(mean=0.86) if kind == "exponential" else 0.86
    rule = PauseResume(cost, cost)
    return Model(JobClass(f"t{{size}}", 0.64 / count / size, LAWS[kind](size), rule) for size in SIZES[:count])
def percentiles(model):
    return [model.response_time(c.name).quantile([0.5, 0.95, 0.99]) for c in model.classes]
def pair(a, b, rule=None):
    return Model([JobClass("a", 0.3 / a.mean(), a), JobClass("b", 0.3 / b.mean(), b, rule or PauseResume())])
def three(scale):
    return Empirical(scale * rng.random(3))
"""
TWENTY = """cost = Exponential(mean=0.05)
means = [1 + i / 4 for i in range(20)]
model = Model(JobClass(f"c{mean}", 0.03 / mean, Exponential(mean=mean), PauseResume(cost, cost)) for mean in means)"""
ADVICE = """capacity(model, quantile=0.99)
compare_preemption(model, quantile=0.99)
best_order(model, quantile=0.99, thresholds=True)"""
AWKWARD = {
    "a busy period's cdf, three-valued laws": "pair(three(2), three(4), PauseResume(three(0.3), three(0.3)))"
    ".busy_period().cdf([1, 3, 10, 30])",
    "lognormal, sigma 0.001": "percentiles(pair(*[Lognormal(mu=0, sigma=0.001)] * 2, PauseResume(0.1)))",
    "Weibull, shape 0.2": "percentiles(pair(*[Weibull(shape=0.2, scale=1)] * 2))",
    "Weibull, shape 50": "percentiles(pair(*[Weibull(shape=50, scale=1)] * 2))",
    "fixed sizes of 1 and 1e6": "percentiles(pair(Deterministic(1), Deterministic(10**6)))",
}


def laws(count):
    def setup(kind):
        return f"{SETUP}model = family({count}, {kind!r})"

    usual, before = beside_release("percentiles(model)", setup("exponential"))
    report(f"{count} exponential classes", f"{usual:.2f} s: {before / usual:.1f}× as fast", "1×", usual <= before)
    for kind in ("fixed", "lognormal", "measured"):
        rounds = [[seconds("percentiles(model)", setup(one)) for one in (kind, "exponential")] for _ in range(5)]
        time, usual = map(min, zip(*rounds, strict=True))
        figure = f"{time:.2f} s: {time / usual:.1f}× exponential"
        if count == 5:
            figure += f", {beside_release('percentiles(model)', setup(kind), 1)[1] / time:.0f}× as fast"
        report(f"{count} {kind} classes", figure, "4×", time <= 4 * usual)


def main():
    laws(5)
    laws(8)
    four = SETUP + "model = Model(family(5, KIND).classes[:4])"
    for what, code, setup in (
        ("20 exponential classes", "percentiles(model)", SETUP + TWENTY),
        ("best_order of 4 classes by the mean", "best_order(model)", 'KIND = "exponential"' + four),
    ):
        now, before = beside_release(code, setup, 2)
        report(what, f"{now:.2f} s: {before / now:.1f}× as fast", "5×", before >= 5 * now)
    advice, simulation = (seconds(code, 'KIND = "fixed"' + four) for code in (ADVICE, "model.simulate(5_000_000)"))
    figure = f"{advice:.1f} s: {advice / simulation:.2f}× simulating 5e6 jobs"
    report("advice by p99 for 4 fixed classes", figure, "1×", advice <= simulation)
    for what, code in AWKWARD.items():
        report(what, f"{seconds(code, SETUP):.2f} s")
