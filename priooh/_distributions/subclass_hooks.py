"""Keeps users' own subclasses of `Distribution` working.

Such a subclass gives its mathematics in methods like `_moment` and `_sample`, and never sees an engine. Here those
methods take the place of the engine's own. No built-in distribution uses this file, and new ones should not.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar

from priooh._distributions.engine import DistributionEngine, engine_of
from priooh._symbolic.constraints import Relation


class _Hook:
    """A method that a subclass may replace. Called as it is, through `super()` say, it runs the engine's `method`."""

    def __init__(self, method: str, returns_distribution: bool = False) -> None:
        self.method = method
        self.returns_distribution = returns_distribution

    def __get__(self, distribution: SubclassHooks | None, owner: type) -> Any:
        if distribution is None:
            return self
        return partial(self, distribution)

    def __call__(self, distribution: SubclassHooks, *arguments: Any, **keywords: Any) -> Any:
        engine = engine_of(distribution)
        # The method comes from the engine's class, since the engine itself may hold the subclass's replacement.
        result = getattr(type(engine), self.method)(engine, *arguments, **keywords)
        return result.public if self.returns_distribution else result


class SubclassHooks:
    """All that a user's subclass may define or read, each beside its name in `DistributionEngine`."""

    _DOMAINS: ClassVar[dict[str, Relation]] = {}
    _TIMES: ClassVar[tuple[str, ...]] = ()

    _constraints = _Hook("constraints")
    _as_count = _Hook("count_constraints")
    _map = _Hook("map_parameters", returns_distribution=True)
    _scaled = _Hook("scaled", returns_distribution=True)
    _magnitude = _Hook("magnitude")
    _moment = _Hook("moment")
    _tilted = _Hook("tilted_moment")
    _tilted_or_moment = _Hook("moment_at")
    _lst = _Hook("lst")
    _cumulant = _Hook("cumulant")
    _expect = _Hook("expectation")
    _reach = _Hook("series_range")
    _series = _Hook("series_terms")
    _falling = _Hook("factorial_moment")
    _pgf = _Hook("pgf")
    _transform = _Hook("numeric_transform")
    _shape = _Hook("tail_features")
    _atoms = _Hook("atoms")
    _least = _Hook("least_value")
    _quadrature = _Hook("quadrature")
    _densities = _Hook("find_densities")
    _sample = _Hook("sample")

    # The prefix leaves the name `_engine` free for subclasses.
    @cached_property
    def _priooh_engine(self) -> DistributionEngine:
        """An engine for a subclass whose constructor calls no other. Every other distribution is given one."""
        engine = SubclassEngine(self, self._DOMAINS, self._TIMES)
        connect_hooks(engine)
        return engine

    @property
    def _fields(self) -> dict[str, Any]:
        return engine_of(self).parameters

    @_fields.setter
    def _fields(self, fields: dict[str, Any]) -> None:
        engine_of(self).parameters = fields

    @property
    def _floats(self) -> dict[str, float]:
        return engine_of(self).floats


class SubclassEngine(DistributionEngine):
    """The engine of a direct subclass of `Distribution`. It has only the defaults, until hooks replace them."""

    def __init__(self, public: Any, domains: dict[str, Relation], times: tuple[str, ...], /, **given: Any) -> None:
        vars(self).update(DOMAINS=domains, TIMES=times)
        super().__init__(public, **given)


_HOOKS = {name: hook for name, hook in vars(SubclassHooks).items() if isinstance(hook, _Hook)}


def connect_hooks(engine: DistributionEngine) -> bool:
    """Make the engine call each hook that its distribution's class defines. Return whether there are any."""
    replaced = {name: hook for name, hook in _HOOKS.items() if getattr(type(engine.public), name) is not hook}
    for name, hook in replaced.items():
        method = getattr(engine.public, name)
        if hook.returns_distribution:
            method = partial(_engine_of_result, method)
        vars(engine)[hook.method] = method
    return bool(replaced)


def _engine_of_result(method: Callable[..., Any], *arguments: Any) -> DistributionEngine:
    return engine_of(method(*arguments))
