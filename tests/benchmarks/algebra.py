"""Confirmed algebra, long steps and replays in ticks, beside the release that had none of them."""

from tests.benchmarks.release import beside_release
from tests.benchmarks.timing import report

BEFORE = "8d5ad14"
SETUP = """
def queue(size=Exponential(mean=8), **settings):
    return Model([JobClass("web", "lam", Exponential(mean=1)), JobClass("batch", 0.05, size, PauseResume(**settings))])
def mean(model, k="web"):
    return model.response_time(k).mean()
generic, paused, cut = Model.generic(3), mean(queue(pause="c")), queue(pause=0.5, quantum="q").subs(lam=0.3)
slope = (0.3 * mean(cut) + 0.05 * mean(cut, "batch")).diff("q")
"""
FUNCTION = """
function = queue({}).response_time("batch").variance().lambdify()
points = {{"lam": np.linspace(0.01, 0.2, 10**6), "q": np.linspace(0.5, 3, 10**6)}}
"""
LOG = """
rng = np.random.default_rng(0)
log = {"at": 1.7e9 + rng.integers(0, 30, 300_000).cumsum() / 10, "work": rng.integers(1, 15, 300_000) / 10}
classes = [LogClass("short", "work < 0.5"), LogClass("long", preemption=PauseResume(0.1, 0.1, quantum=0.3))]
"""
TASKS = {
    "a series of order 3": ('paused.series("c", 3)', ""),
    "the heavy-traffic limit of 3 unknown classes": (
        '((1 - generic.load()) * mean(generic, 3)).limit("lambda3", (generic.load() - 1).solve("lambda3")[0])',
        "",
    ),
    "a root in closed form": ('(paused - 3).solve("c")', ""),
    "the best quantum, by a scan": ('slope.solve("q")', ""),
    "a variance at 1e6 points, with a fixed resume": ("function(**points)", FUNCTION.format('resume="q"')),
    "the same with a quantum": ("function(**points)", FUNCTION.format('pause=0.5, quantum="q"')),
    "the same with checkpoints": ("function(**points)", FUNCTION.format('checkpoint=Checkpoints("q", 0.1)')),
    "read and replay a coarse log of 300,000 jobs": ('from_log(log, classes, time="at", size="work").replay()', LOG),
    "simulate 300,000 jobs with checkpoints": (
        "queue(checkpoint=Checkpoints(1, 0.1)).subs(lam=0.3).simulate(300_000, seed=1)",
        "",
    ),
}


def main():
    for what, (code, setup) in TASKS.items():
        now, before = beside_release(code, SETUP + setup, release=BEFORE)
        report(what, f"{now:.2f} s: {now / before:.1f}× {BEFORE}")
