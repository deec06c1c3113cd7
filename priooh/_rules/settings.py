"""The settings of a built-in rule, as one frozen record. Each has the same name in Python and in the model file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

import sympy as sp

from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import Distribution
from priooh._errors import ModelError, brief, located, unknown
from priooh._symbolic.parse import to_expr

# What a user may give for a setting. An "overhead" is a distribution, or one for each preempting class.
Form = Literal["distribution", "overhead", "length", "checkpoint", "class", "chain"]
OverheadSetting = Distribution | dict[str, Distribution]

NO_TIME = as_distribution(0)

# The kinds of chain of pauses and resumes. chain.py has their transforms.
PROTECTED_RESUME = "pause-resume"
INTERRUPTIBLE_RESUME = "interruptible-resume"
INTERRUPTIBLE_RESUME_REPAUSE = "interruptible-resume-repause"
CHAINS = (PROTECTED_RESUME, INTERRUPTIBLE_RESUME, INTERRUPTIBLE_RESUME_REPAUSE)


class Checkpoints(NamedTuple):
    """Periodic checkpoints, as the setting `checkpoint` of a rule.

    A preemption then comes at once, and loses the work since the latest checkpoint.

    Parameters
    ----------
    every : number or str
        The job writes a checkpoint after each so much work, but not at its end.
    cost : Distribution, number or str, default 0
        The server time that writing one takes. Nothing interrupts it.

    Examples
    --------
    >>> from priooh import Checkpoints, JobClass, Model, PauseResume
    >>> rule = PauseResume(checkpoint=Checkpoints(every=10, cost=0.5))
    >>> Model([JobClass("train", 0.01, 30, rule)]).effective_size("train").mean()
    E[R_1] = 31
    """

    every: Any
    cost: Any = 0


@dataclass(frozen=True)
class RuleSettings:
    """All that a built-in rule is. The public classes of built_in.py say what each setting means."""

    # The rule's class decides this one: a preempted job keeps its progress, starts again with a new size, or starts
    # again with the same size; or it is never preempted.
    on_preemption: Literal["keep", "resample", "restart", "never"] = "keep"

    pause: OverheadSetting = field(default=NO_TIME, metadata={"form": "overhead"})
    resume: OverheadSetting = field(default=NO_TIME, metadata={"form": "overhead"})
    warmup: Distribution = field(default=NO_TIME, metadata={"form": "distribution"})
    cooldown: Distribution = field(default=NO_TIME, metadata={"form": "distribution"})
    quantum: sp.Expr | None = field(default=None, metadata={"form": "length"})
    checkpoint: Checkpoints | None = field(default=None, metadata={"form": "checkpoint"})
    min_run: sp.Expr | None = field(default=None, metadata={"form": "length"})
    preempted_by: str | None = field(default=None, metadata={"form": "class"})
    chain: str = field(default=PROTECTED_RESUME, metadata={"form": "chain"})

    def __post_init__(self) -> None:
        if self.checkpoint and self.quantum is not None:
            raise ModelError(
                "checkpoint contradicts quantum: with checkpoints work is preempted at once, and with a quantum never"
            )
        if self.checkpoint and self.on_preemption != "keep":
            raise ModelError(f"checkpoint contradicts {self.title}, under which a preemption loses all work")

    def updated(self, **given: Any) -> RuleSettings:
        """A copy with the settings that a user gave. None stands for a setting's default."""
        settings = {name: getattr(RuleSettings, name) for name in given}
        settings |= {name: _read(name, FORMS[name], value) for name, value in given.items() if value is not None}
        return replace(self, **settings)

    @property
    def title(self) -> str:
        """The rule's name in the model file."""
        titles = {"keep": self.chain, "resample": "repeat-different", "restart": "repeat-identical", "never": "none"}
        return titles[self.on_preemption]

    @property
    def repeats(self) -> bool:
        """Whether a preempted job loses all its work, and starts again."""
        return self.on_preemption in ("resample", "restart")

    @property
    def other_than_default(self) -> dict[str, Any]:
        """The settings that differ from their defaults, by name."""
        return {name: getattr(self, name) for name in FORMS if getattr(self, name) != getattr(RuleSettings, name)}

    @property
    def names_its_chain(self) -> bool:
        """Whether the chain is a setting of its own, which the title does not tell."""
        return self.on_preemption != "keep" and self.chain != PROTECTED_RESUME

    @property
    def step_lengths(self) -> dict[str, sp.Expr]:
        """The lengths of work that limit preemption, by the words for them in messages."""
        lengths = {}
        for name, form in FORMS.items():
            setting = getattr(self, name)
            if form == "length" and setting is not None:
                lengths[name] = setting
            elif form == "checkpoint" and setting is not None:
                lengths[f"{name} every"] = setting.every
        return lengths

    @property
    def in_words(self) -> dict[str, sp.Expr | str]:
        """The settings other than the title and the distributions, by the words for them in a report."""
        described = dict(self.step_lengths)
        if self.preempted_by is not None:
            described["preempted by"] = self.preempted_by
        if self.names_its_chain:
            described["chain"] = self.chain
        return described


# The form of each setting that a user can give.
FORMS: dict[str, Form] = {
    setting.name: setting.metadata["form"] for setting in fields(RuleSettings) if setting.metadata
}


def _read(name: str, form: Form, value: Any) -> Any:
    """A setting, from what the user gave."""
    if form == "chain":
        if value not in CHAINS:
            raise unknown("chain", value, CHAINS)
        return value
    with located(name):
        if form == "class":
            return _read_class(value)
        if form == "length":
            return _read_length(value)
        if form == "checkpoint":
            return _read_checkpoints(value)
        if form == "overhead" and isinstance(value, Mapping):
            return {preemptor: _read(f"by {preemptor}", "distribution", one) for preemptor, one in value.items()}
        return as_distribution(value)


def _read_class(value: Any) -> str:
    if not isinstance(value, str):
        raise ModelError(f"must be the name of a class, got {brief(value)}")
    return value


def _read_length(value: Any) -> sp.Expr:
    if isinstance(value, Distribution | Mapping):
        raise ModelError("must be one length of work, not a distribution")
    return to_expr(value)


def _read_checkpoints(value: Any) -> Checkpoints:
    if isinstance(value, Mapping) and "every" in value and value.keys() <= {"every", "cost"}:
        value = Checkpoints(**value)
    if not isinstance(value, Checkpoints):
        raise ModelError(f"write Checkpoints(every=..., cost=...), got {brief(value)}")
    return Checkpoints(_read("every", "length", value.every), _read("cost", "distribution", value.cost))
