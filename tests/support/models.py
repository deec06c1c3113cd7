"""Models that several tests use."""

import json
import random
from pathlib import Path

import priooh
from priooh import (
    Chances,
    Checkpoints,
    Empirical,
    Erlang,
    Exponential,
    FromPGF,
    Geometric,
    InterruptibleResume,
    JobClass,
    Mixture,
    Model,
    NonPreemptive,
    PauseResume,
    RepeatDifferent,
    RepeatIdentical,
    Uniform,
)

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
_ALL_EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
EXPECTED_BY_SIZE = {name: results for name, results in _ALL_EXPECTED.items() if name.startswith("srpt-")}
EXPECTED = {name: results for name, results in _ALL_EXPECTED.items() if name not in EXPECTED_BY_SIZE}
RULES = [
    "pause-resume",
    "interruptible-resume",
    "interruptible-resume-repause",
    "repeat-different",
    "repeat-identical",
    "none",
]
WORKS = [
    *("kept", "quantum", "different", "checkpoint", "identical", "min_run", "none"),
    *("min_run different", "quantum", "min_run identical"),
]
VARIANTS = [*RULES, "by-preemptor", "warmup"]


def reference(name):
    return priooh.load(REFERENCE / f"{name}.toml")


def rule_of(variant, better, pause, resume):
    """A rule of this kind, below the classes named in `better`."""
    if variant == "by-preemptor":
        return PauseResume(
            {name: pause if i % 2 else resume for i, name in enumerate(better)},
            {name: resume if i % 2 else pause for i, name in enumerate(better)},
        )
    if variant == "warmup":
        return PauseResume(pause, resume, warmup=resume, cooldown=pause)
    if variant == "pause-resume":
        return PauseResume(pause, resume)
    if variant.startswith("interruptible"):
        return InterruptibleResume(pause, resume, repause=variant.endswith("repause"))
    return variant


def uniform_rule_model(variant, rates, sizes, pause, resume):
    """Classes c1, c2, ... that all follow one rule."""
    names = [f"c{k + 1}" for k in range(len(rates))]
    return Model(
        JobClass(name, rate, size, rule_of(variant, names[:k], pause, resume))
        for k, (name, rate, size) in enumerate(zip(names, rates, sizes, strict=True))
    )


def random_classes(seed, n, mixed):
    """A light phase-type model, in the form that the Markov chain takes."""
    draw = random.Random(seed)

    def law(low, high):
        mean = round(draw.uniform(low, high), 2)
        forms = [[(1, 1, mean)], [(1, 2, mean)], [(0.25, 1, 1.25 * mean), (0.75, 1, mean / 2)]]
        return draw.choice(forms[: 3 if n < 4 else 1])

    classes = []
    for k in range(n):
        rule = draw.choice([*RULES[:4], "none", "by"]) if mixed else "pause-resume"
        job_class = {"rate": round(draw.uniform(0.06, 0.12) / n, 3), "size": law(0.5, 1), "rule": rule}
        if rule == "by":
            job_class |= {"rule": "pause-resume", "pause": tuple(law(0.1, 0.6) for _ in range(k))}
            job_class["resume"] = tuple(law(0.1, 0.9) for _ in range(k))
        elif "resume" in rule or (rule == "repeat-different" and seed % 2):
            job_class |= {"pause": law(0.1, 0.6), "resume": law(0.1, 0.9)}
        if mixed and "pause" in job_class:
            job_class |= {field: law(0.1, 0.4) for field in ("warmup", "cooldown") if draw.random() < 0.5}
        if mixed and k > 1 and "pause" in job_class and seed % 2:
            job_class["threshold"] = draw.randrange(1, k)
        classes.append(job_class)
    return classes


def model_of(classes):
    """The same model for priooh."""

    def law(branches):
        if isinstance(branches, tuple):
            return {f"c{i + 1}": law(one) for i, one in enumerate(branches)}
        parts = [Erlang(shape=phases, mean=mean) for _, phases, mean in branches]
        return parts[0] if len(parts) == 1 else Mixture(parts, [chance for chance, _, _ in branches])

    def rule(c):
        laws = {field: law(c[field]) for field in ("pause", "resume", "warmup", "cooldown") if field in c}
        laws |= {"preempted_by": f"c{c['threshold']}"} if "threshold" in c else {}
        if c["rule"] == "repeat-different":
            return RepeatDifferent(**laws)
        if c["rule"].startswith("interruptible"):
            return InterruptibleResume(**laws, repause=c["rule"].endswith("repause"))
        return PauseResume(**laws) if c["rule"] == "pause-resume" else c["rule"]

    return Model(JobClass(f"c{k}", c["rate"], law(c["size"]), rule(c)) for k, c in enumerate(classes, 1))


def mixture_of_parts(seed, batches=False):
    """Four classes with untidy numbers, each with a random work, chain, ends and threshold."""
    draw = random.Random(seed)

    def number(low, high):
        return round(draw.uniform(low, high), 3)

    def law(mean):
        mean *= number(0.7, 1.3)
        sample = Empirical([mean * number(0.2, 1.8) for _ in range(7)])
        return draw.choice([mean, Exponential(mean=mean), Uniform(mean / 3, 1.6 * mean), sample])

    def rule(k, work):
        settings = {key: law(0.15) for key in ("warmup", "cooldown") if draw.random() < 0.4}
        if work == "none":
            return NonPreemptive(**settings)
        chain = draw.choice(RULES[:3])
        settings |= {"pause": law(0.25), "resume": law(0.3)}
        if chain == "pause-resume" and work in ("kept", "different", "identical"):
            settings["pause"] = {f"c{i}": law(0.1 + 0.3 * (i % 2)) for i in range(k)}
        if k > 1 and draw.random() < 0.4:
            settings["preempted_by"] = f"c{draw.randrange(k - 1)}"
        if "min_run" in work or work == "quantum":
            settings[work.split()[0]] = number(0.3, 1)
        if work == "checkpoint":
            settings["checkpoint"] = Checkpoints(number(0.3, 1), law(0.15))
        if work.endswith(("different", "identical")):
            return (RepeatDifferent if work.endswith("different") else RepeatIdentical)(chain=chain, **settings)
        if chain == "pause-resume":
            return PauseResume(**settings)
        return InterruptibleResume(repause=chain.endswith("repause"), **settings)

    classes = []
    for k in range(4):
        work = WORKS[(3 * seed + k) % len(WORKS)] if k else "kept"
        size = law(1) if "identical" not in work else draw.choice([number(0.5, 1.5), Uniform(0.2, number(1, 2))])
        size = Exponential(mean=number(0.7, 1.3)) if work == "min_run" else size
        classes.append(JobClass(f"c{k}", number(0.06, 0.12), size, rule(k, work)))
    if batches:
        laws = [1, 2, Geometric(mean=number(1.2, 3)), Chances([0.5, 0, 0.3, 0.2]), Empirical([1, 1, 2, 5])]
        laws.append(FromPGF(f"z * exp({number(0.3, 1.5)} * (z - 1))"))
        classes = [JobClass(c.name, c.rate, c.size, c.preemption, batch=draw.choice(laws)) for c in classes]
    return Model(classes)
