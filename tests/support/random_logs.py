"""Small random logs under random rules, written both for the brute-force scheduler and for a replay."""

import random
from dataclasses import dataclass
from fractions import Fraction

import priooh
from priooh import Checkpoints, InterruptibleResume, LogClass, NonPreemptive, PauseResume, RepeatIdentical
from tests.support.scheduler import Job, Policy

DISCIPLINES = ("fcfs", "sjf", "psjf", "srpt", "feedback")
CHAINS = ("pause-resume", "interruptible-resume", "interruptible-resume-repause")
UNITS = (Fraction("0.37"), Fraction("1.3e-6"), Fraction("86417.3"))
TIMES = ("coincident", "decimal", "float")


class Draws(random.Random):
    """Coincident times are a few whole units. Decimal ones have more digits, and floats have all that they can."""

    def __init__(self, seed, times):
        super().__init__(f"{times} {seed}")
        self.times = times
        self.unit = self.choice(UNITS)

    def chance(self, probability):
        return self.random() < probability

    def time(self, least, most):
        if self.times == "coincident":
            return self.unit * self.randint(least, most)
        if self.times == "decimal":
            return self.unit * Fraction(self.randint(100 * least, 100 * most), 100)
        return Fraction(float(self.unit) * self.uniform(least, most))

    def time_or_zero(self, probability, least, most):
        return self.time(least, most) if self.chance(probability) else 0


@dataclass
class Case:
    jobs: list
    policies: list
    servers: int
    has_estimates: bool


def random_order(draws):
    discipline = draws.choice(DISCIPLINES)
    settings = {"discipline": discipline}
    if discipline in ("psjf", "srpt"):
        settings["margin"] = draws.time_or_zero(0.5, 1, 4)
    if discipline == "feedback":
        levels = {draws.time(1, 9) for _ in range(draws.randint(1, 3))}
        settings["levels"] = tuple(sorted(levels))
    return settings


def random_limits(draws):
    settings = {"restarts": draws.chance(0.2), "min_run": draws.time_or_zero(0.2, 1, 5)}
    if draws.chance(0.2):
        settings["quantum"] = draws.time(1, 4)
    elif not settings["restarts"] and draws.chance(0.25):
        settings["checkpoint_every"] = draws.time(1, 5)
        settings["checkpoint_cost"] = draws.time_or_zero(0.7, 1, 2)
    return settings


def random_policy(draws, priority):
    settings = random_order(draws)
    settings["warmup"] = draws.time_or_zero(0.25, 1, 3)
    settings["cooldown"] = draws.time_or_zero(0.25, 1, 3)
    if draws.chance(0.1):
        return Policy(preemptible=False, **settings)
    settings["chain"] = draws.choice(CHAINS)
    settings["pause"] = draws.time_or_zero(0.7, 1, 3)
    settings["resume"] = draws.time_or_zero(0.7, 1, 3)
    if priority > 0 and draws.chance(0.25):
        settings["threshold"] = draws.randint(1, priority)
    return Policy(**settings, **random_limits(draws))


def random_case(seed, times, most_jobs=24):
    draws = Draws(seed, times)
    servers = draws.randint(1, 5)
    policies = [random_policy(draws, priority) for priority in range(draws.randint(1, 4))]
    goes_by_size = any(policy.discipline in ("sjf", "psjf", "srpt") for policy in policies)
    has_estimates = goes_by_size and draws.chance(0.4)

    # Every class needs a job, and the servers must be busy enough to preempt.
    count = draws.randint(5, most_jobs)
    priorities = [row % len(policies) for row in range(count)]
    draws.shuffle(priorities)
    span = 1 + draws.randint(3, 9) * count // servers
    arrivals = sorted(draws.time(0, span) for _ in range(count - 1))
    arrivals.append(draws.time(span + 1, span + 2))  # A log of one instant has no rates.

    jobs = []
    for row, (priority, arrival) in enumerate(zip(priorities, arrivals, strict=True)):
        size = draws.time(1, 12)
        estimate = draws.time(1, 12) if has_estimates else size
        jobs.append(Job(row, priority, policies[priority], arrival, size, estimate))
    return Case(jobs, policies, servers, has_estimates)


def rule_of(policy):
    settings = {"warmup": float(policy.warmup), "cooldown": float(policy.cooldown)}
    if not policy.preemptible:
        return NonPreemptive(**settings)
    settings["pause"] = float(policy.pause)
    settings["resume"] = float(policy.resume)
    if policy.threshold is not None:
        settings["preempted_by"] = f"c{policy.threshold - 1}"
    if policy.quantum is not None:
        settings["quantum"] = float(policy.quantum)
    if policy.min_run:
        settings["min_run"] = float(policy.min_run)
    if policy.checkpoint_every is not None:
        settings["checkpoint"] = Checkpoints(float(policy.checkpoint_every), float(policy.checkpoint_cost))
    if policy.restarts:
        return RepeatIdentical(chain=policy.chain, **settings)
    if policy.chain == "pause-resume":
        return PauseResume(**settings)
    return InterruptibleResume(repause=policy.chain == "interruptible-resume-repause", **settings)


def model_of(case):
    log = {
        "at": [float(job.arrival) for job in case.jobs],
        "work": [float(job.size) for job in case.jobs],
        "guess": [float(job.estimate) for job in case.jobs],
        "priority": [job.priority for job in case.jobs],
    }
    classes = [
        LogClass(
            f"c{priority}",
            f"priority == {priority}",
            rule_of(policy),
            discipline=policy.discipline,
            margin=float(policy.margin),
            levels=[float(level) for level in policy.levels],
        )
        for priority, policy in enumerate(case.policies)
    ]
    estimate = "guess" if case.has_estimates else None
    return priooh.from_log(log, classes, time="at", size="work", servers=case.servers, estimate=estimate)
