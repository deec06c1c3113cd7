from dataclasses import dataclass

import pytest
import sympy as sp

import priooh
from priooh import (
    Deterministic,
    Exponential,
    Gamma,
    JobClass,
    Model,
    ModelError,
    NoFormulaError,
    PauseResume,
    PreemptionRule,
    Uniform,
)
from tests.support.tools import same


class Checkpoint(PreemptionRule):
    """Each preemption costs one checkpoint: pause-resume with no resume."""

    def __init__(self, cost):
        self.cost = cost

    def job_transform(self, job):
        return job.size(job.u + job.w * (1 - job.time("C", self.cost)(job.u)))


class FullCheckpoint(Checkpoint):
    def blocking(self, job):
        cost = job.time("C", self.cost)(job.u)
        return job.original_load * (job.u * cost + job.preemption_rate * (1 - cost))


class PrintedRepeat(PreemptionRule):
    """Repeat-different, just as the paper prints it."""

    def job_transform(self, job):
        x = job.u + job.w
        return job.size(x) / (1 - job.w * (1 - job.size(x)) / x)

    def blocking(self, job):
        return job.load * job.u


class Unbroken(PreemptionRule):
    def job_transform(self, job):
        return job.size(job.u)

    def blocking(self, job):
        return job.rate * (1 - job.size(job.u))

    def residence(self, job):
        return job.size(job.theta)


class ClosedForm(PreemptionRule):
    """A fixed checkpoint, written with exp and a parameter of its own."""

    def __init__(self, c):
        self.c = c

    def job_transform(self, job):
        return job.size(job.u + job.w * (1 - sp.exp(-self.c * job.u)))

    def blocking(self, job):
        cost = sp.exp(-self.c * job.u)
        return job.original_load * (job.u * cost + job.preemption_rate * (1 - cost))


def model(rule):
    return Model(
        [
            JobClass("a", "lam", Exponential(mean=1)),
            JobClass("b", 0.1, Gamma(shape=2, mean=1), rule),
            JobClass("c", 0.1, Uniform(0, 1)),
        ]
    )


def test_j_alone_gives_loads_stability_and_busy_periods():
    ours, built_in = model(Checkpoint(Deterministic("c"))), model(PauseResume("c"))
    assert ours.parameters == ("c", "lam")
    assert same(ours.load(), built_in.load())
    assert same(ours.busy_period().variance(), built_in.busy_period().variance())
    assert [ours.subs(lam=0.5, c=c).is_stable() for c in (6.9, 7)] == [True, False]
    with pytest.raises(NoFormulaError, match=r"class 'b'.*no blocking transform K"):
        ours.response_time("a")
    with pytest.raises(NoFormulaError, match="does not say"):
        ours.pause_load("b")
    with pytest.raises(ModelError, match="cannot be simulated"):
        ours.subs(lam=0.1, c=1).simulate()


@pytest.mark.parametrize(
    ("rule", "twin"),
    [
        (FullCheckpoint(Deterministic("c")), PauseResume("c")),
        (ClosedForm(sp.Symbol("c", positive=True)), PauseResume("c")),
        (PrintedRepeat(), "repeat-different"),
        (Unbroken(), "none"),
    ],
)
def test_with_k_it_gives_response_times(rule, twin):
    ours, built_in = model(rule), model(twin)
    point = dict.fromkeys(ours.parameters, 0.25)
    for k in (1, 2, 3):
        assert same(ours.response_time(k).variance(), built_in.response_time(k).variance())
        tails = [queue.subs(point).response_time(k).ccdf(2.2) for queue in (ours, built_in)]
        assert tails[0] == pytest.approx(tails[1], abs=1e-4)


def test_a_wrong_transform_is_refused():
    class Leaky(Checkpoint):
        def job_transform(self, job):
            return 0.9 * job.size(job.u)

    class Forgetful(Checkpoint):
        def blocking(self, job):
            return job.original_load * job.u

    with pytest.raises(ModelError, match="class 'b': rule Leaky: J must be 1"):
        model(Leaky(1)).load()
    with pytest.raises(ModelError, match=r"K'\(0\) must be the class's load"):
        model(Forgetful(Deterministic(1))).response_time(1)


def test_a_subclass_may_have_attributes_that_are_named_like_settings():
    class Saving(priooh.RepeatIdentical):
        def __init__(self):
            self.checkpoint = self.pause = priooh.Deterministic(0.3)
            self.quantum, self.preempted_by, self.chain = 2, "anyone", None

        def job_transform(self, job):
            return super().job_transform(job)

    mine, plain = (Model([JobClass("a", 0.2, 1), JobClass("b", 0.1, 3, r)]) for r in (Saving(), "repeat-identical"))
    for k in (1, 2):
        assert float(mine.response_time(k).variance()) == pytest.approx(float(plain.response_time(k).variance()))


def test_a_subclass_may_build_on_the_transforms_that_it_inherits():
    class AfterASetup(PauseResume):
        def job_transform(self, job):
            return super().job_transform(job) * job.time("A", Deterministic(0.37))(job.u)

    plain = float(model(PauseResume(0.21, 0.13)).subs(lam=0.3).load("b"))
    assert float(model(AfterASetup(0.21, 0.13)).subs(lam=0.3).load("b")) == pytest.approx(plain + 0.1 * 0.37)


def test_a_transform_from_a_mixin_is_not_simulated_as_the_built_in_rule():
    class Mixed(Unbroken, PauseResume):
        pass

    with pytest.raises(ModelError, match="cannot be simulated"):
        model(Mixed()).subs(lam=0.3).simulate(100)


def test_assigning_to_a_setting_changes_the_rule():
    rule = PauseResume(quantum=2)
    rule.pause, rule.quantum = Exponential(mean=0.21), sp.Rational(3, 4)
    assert rule == PauseResume(Exponential(mean=0.21), quantum=0.75)
    assert repr(rule) == "PauseResume(pause=Exponential(mean=21/100), quantum=3/4)"


PAUSE = Exponential(mean="c")


@dataclass(frozen=True)
class PauseAsAField(PauseResume):
    pause: priooh.Distribution = PAUSE


class PauseOnTheClass(PauseResume):
    pause = PAUSE

    def __init__(self):
        pass


class PauseAsAProperty(PauseResume):
    def __init__(self):
        self.cost = PAUSE

    @property
    def pause(self):
        return self.cost


@pytest.mark.parametrize("subclass", [PauseAsAField, PauseOnTheClass, PauseAsAProperty])
def test_a_subclass_may_declare_a_setting_in_any_way(subclass):
    mine = model(subclass()).subs(lam=0.3, c=0.37)
    plain = model(PauseResume(PAUSE)).subs(lam=0.3, c=0.37)
    for k in (1, 2):
        assert float(mine.response_time(k).variance()) == pytest.approx(float(plain.response_time(k).variance()))
    assert mine.simulate(2000, seed=1).response_time(1).mean() == plain.simulate(2000, seed=1).response_time(1).mean()


def test_the_constructor_overrides_a_setting_on_the_class():
    class WithADefault(PauseResume):
        pause = PAUSE

    assert WithADefault(0.21).pause == Deterministic(0.21)
    assert same(model(WithADefault(0.21)).load().expr, model(PauseResume(0.21)).load().expr)


@pytest.mark.parametrize(
    "rule",
    [
        PauseResume(0.21, {"a": 0.13}, min_run=2),
        priooh.InterruptibleResume(0.21, 0.13, repause=True),
        priooh.RepeatIdentical(0.21, chain="interruptible-resume"),
        priooh.NonPreemptive(warmup=0.21),
    ],
    ids=repr,
)
def test_a_rule_can_be_rebuilt_from_its_public_attributes(rule):
    attributes = {name: value for name, value in vars(rule).items() if not name.startswith("_")}
    assert type(rule)(**attributes) == rule


def test_the_blocking_of_a_non_preemptive_subclass_follows_its_own_transform():
    class DoubleOrNothing(priooh.NonPreemptive):
        def job_transform(self, job):
            return (1 + job.size(2 * job.u)) / 2

    queue = Model([JobClass("a", 0.23, 1), JobClass("b", 0.11, 1.7, DoubleOrNothing())])
    cobham = (0.23 + 0.11 * 3.4**2 / 2) / (2 * (1 - 0.23))
    assert float(queue.waiting_time("a").mean()) == pytest.approx(cobham)


def test_the_best_order_is_found_with_a_rule_that_has_no_hash():
    @dataclass
    class Free(PreemptionRule):
        note: str = ""

        def job_transform(self, job):
            return job.size(job.u)

        def blocking(self, job):
            return job.original_load * job.u

    mine, plain = (Model([JobClass("a", 0.23, 1), JobClass("b", 0.11, 1.7, rule)]) for rule in (Free(), PauseResume()))
    assert priooh.best_order(mine).cost == pytest.approx(priooh.best_order(plain).cost)


@pytest.mark.parametrize("base", [priooh.RepeatDifferent, priooh.RepeatIdentical])
def test_a_repeat_rule_with_its_own_transform_delays_no_higher_class(base):
    class Slower(base):
        def job_transform(self, job):
            return super().job_transform(job) ** 2

    queue = Model([JobClass("a", 0.23, 1), JobClass("b", 0.07, 1.7, Slower())])
    pollaczek_khinchine = 0.23 / (2 * (1 - 0.23))
    assert float(queue.waiting_time("a").mean()) == pytest.approx(pollaczek_khinchine)


def test_a_subclass_has_one_row_in_the_cases_of_extra_work():
    class Plain(PauseResume):
        pass

    queue = Model([JobClass("a", 0.2, 1), JobClass("b", 0.1, 2, Plain(0.2, 0.1))])
    assert [case.row for case in queue.extra_work(1).cases()] == ["h", "K"]
