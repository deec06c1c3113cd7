"""Models that several tests use."""

import json
import random
from pathlib import Path

import priooh
from priooh import (
    Erlang,
    InterruptibleResume,
    JobClass,
    Mixture,
    Model,
    PauseResume,
)

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"
EXPECTED = json.loads((REFERENCE / "expected.json").read_text())
RULES = [
    "pause-resume",
    "interruptible-resume",
    "interruptible-resume-repause",
    "repeat-different",
    "repeat-identical",
    "none",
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
        elif "resume" in rule:
            job_class |= {"pause": law(0.1, 0.6), "resume": law(0.1, 0.9)}
        if mixed and "resume" in job_class["rule"]:
            job_class |= {field: law(0.1, 0.4) for field in ("warmup", "cooldown") if draw.random() < 0.5}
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
        if c["rule"].startswith("interruptible"):
            return InterruptibleResume(**laws, repause=c["rule"].endswith("repause"))
        return PauseResume(**laws) if c["rule"] == "pause-resume" else c["rule"]

    return Model(JobClass(f"c{k}", c["rate"], law(c["size"]), rule(c)) for k, c in enumerate(classes, 1))
