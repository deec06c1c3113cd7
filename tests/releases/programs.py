"""Small programs as users would write them against a release, leaving every default as it is.

Each returns plain data. `results/RELEASE.json` holds what they gave on that release, and never changes. To pin a new
release, add programs for what is new in it, and run this file and `tests/support/surface.py` with that release:

    python -m tests.releases.programs RELEASE > tests/releases/results/RELEASE.json
    python -m tests.support.surface > tests/releases/RELEASE.json
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import priooh
from priooh import Exponential, JobClass, Model, PauseResume

PROGRAMS = {}
QUEUE = """
[[class]]
name = "web"
rate = 0.3
size = { dist = "exponential", mean = 1 }
[[class]]
name = "batch"
rate = 0.05
size = { dist = "exponential", mean = 8 }
pause = %s
"""


def written_for(release):
    def register(program):
        PROGRAMS[program.__name__] = release, program
        return program

    return register


def command(*arguments, piped=None):
    """What it prints. It runs the same priooh as this process, from any folder."""
    environment = os.environ | {"PYTHONPATH": str(Path(priooh.__file__).parents[1])}
    line = [sys.executable, "-P", "-m", "priooh", *map(str, arguments)]
    return subprocess.run(line, input=piped, env=environment, capture_output=True, encoding="utf-8", check=True).stdout


def saved(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def queue(pause=0.5, **limits):
    batch = JobClass("batch", 0.05, Exponential(mean=8), PauseResume(pause, **limits))
    return Model([JobClass("web", 0.3, Exponential(mean=1)), batch])


def costly_preemption():
    """A model in which a threshold beats every plain arrangement."""
    costs = PauseResume(1.5, 1.5)
    return Model(
        [JobClass("alarm", 0.01, 0.1, costs), JobClass("web", 0.2, 1.5, costs), JobClass("batch", 0.05, 4, costs)]
    )


@written_for("d4da7bd")
def moments_and_percentiles(folder):
    time = queue().response_time("web")
    return [float(time.mean()), float(time.variance()), float(time.moment(3)), time.quantile(0.99), time.cdf(2)]


@written_for("d4da7bd")
def functions_and_code(folder):
    mean, module = queue("c").response_time("batch").mean(), {}
    exec(priooh.generate({"mean": mean}), module)
    return [mean.lambdify()(c=0.2), module["evaluate"](c=0.2), float(mean.diff("c").subs(c=0.2)), list(mean.parameters)]


@written_for("d4da7bd")
def capacity_and_preemption(folder):
    limits, comparison = priooh.capacity(queue(), {"web": 2}), priooh.compare_preemption(queue())
    return [limits.factor, limits.saturation, comparison.costs, comparison.break_even, priooh.time_shares(queue())]


@written_for("d4da7bd")
def rebuild_the_best_order(folder):
    model = costly_preemption()
    best = priooh.best_order(model, weights={"alarm": 300})
    by_name = {c.name: c for c in model.classes}
    rebuilt = Model(
        JobClass(c.name, c.rate, c.size, "none" if c.name in best.non_preemptive else c.preemption)
        for c in map(by_name.get, best.order)
    )
    means = [[float(m.response_time(name).mean()) for name in by_name] for m in (best.model, rebuilt)]
    return [list(best.order), list(best.non_preemptive), best.cost, best.tried, means]


@written_for("d4da7bd")
def a_last_job_called_count(folder):
    saved(folder / "jobs.csv", "job,ms\nbuild,10\ntest,20\ncount,90\n")
    model = priooh.load(
        saved(folder / "model.toml", QUEUE % '{ dist = "empirical", file = "jobs.csv", column = "ms" }')
    )
    return float(model.classes[1].preemption.pause.mean())


@written_for("d4da7bd")
def samples_through_a_pipe(folder):
    model = saved(folder / "model.toml", QUEUE % '{ dist = "empirical", file = "/dev/stdin" }')
    return json.loads(command("analyze", model, "--json", piped="0.25\n0.5\n1.125\n"))["load"]


@written_for("d4da7bd")
def analyze_and_sweep(folder):
    model = saved(folder / "model.toml", QUEUE % '"c"')
    report = json.loads(command("analyze", model, "--set", "c=0.5", "--json"))
    heading, *rows = command("sweep", model, "--vary", "c=0:1:3").split()
    return [report["classes"], heading, [list(map(float, row.split(","))) for row in rows]]


@written_for("8d5ad14")
def the_best_order_with_thresholds(folder):
    best = priooh.best_order(costly_preemption(), weights={"alarm": 300}, thresholds=True)
    return [list(best.order), best.preempted_by, best.cost, best.tried]


@written_for("8d5ad14")
def the_command_tries_thresholds(folder):
    table = '[[class]]\nname = "{}"\nrate = {}\nsize = {}\npause = 1.5\nresume = 1.5\n'
    tables = (table.format(c.name, float(c.rate), float(c.size.mean())) for c in costly_preemption().classes)
    model = saved(folder / "model.toml", "".join(tables))
    return json.loads(command("advise", model, "--weight", "alarm=300", "--json"))["order"]


@written_for("8d5ad14")
def series_limit_and_root(folder):
    mean = queue("c").response_time("web").mean()
    (root,) = (mean - 1.6).solve("c")
    return [
        float(mean.series("c").subs(c=0.1)),
        float(mean.limit("c", 0)),
        float(root),
        float(mean.simplify().subs(c=1)),
    ]


@written_for("8d5ad14")
def tune_and_sweep_a_quantum(folder):
    model = queue(quantum="q")
    tuning = priooh.optimize(model, {"q": (0.1, 10)})
    columns = {name: column.tolist() for name, column in priooh.sweep(model, {"q": [0.7, 2.3]}).items()}
    return [round(tuning.values["q"], 2), tuning.cost, columns]


@written_for("8d5ad14")
def batches_and_slots(folder):
    classes = [JobClass("a", 0.1, 2, batch=priooh.Geometric(mean=1.5)), JobClass("b", 0.05, 6, PauseResume(1))]
    return [float(Model(classes, slotted=slotted).response_time("b").mean()) for slotted in (False, True)]


@written_for("8d5ad14")
def replay_a_log(folder):
    log = saved(folder / "log.csv", "at,work,kind\n0,3.1,batch\n1.3,0.9,web\n1.57,1.2,web\n9.4,2,batch\n")
    classes = [priooh.LogClass("web", "kind == 'web'"), priooh.LogClass("batch", preemption=PauseResume(0.45))]
    model = priooh.from_log(log, classes, time="at", size="work")
    replay = model.replay()
    return [float(model.load()), replay.jobs, [replay.response_time(k).values.tolist() for k in (1, 2)]]


def result(name):
    """What a program gives, as it would come back from JSON."""
    with tempfile.TemporaryDirectory() as folder:
        return json.loads(json.dumps(PROGRAMS[name][1](Path(folder))))


if __name__ == "__main__":
    release = sys.argv[1]
    results = {name: result(name) for name, (written, _) in PROGRAMS.items() if written == release}
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in results.items()) + "\n}")
