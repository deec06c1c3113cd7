"""Making the queue for a model's classes."""

from __future__ import annotations

from priooh._classes.arrivals import arrivals_of
from priooh._classes.discipline import NO_ESTIMATES, EstimatesByClass
from priooh._classes.job_class import JobClass, class_engine
from priooh._errors import ModelError
from priooh._transforms.priority import PriorityQueue
from priooh._transforms.queue import Queue
from priooh._transforms.simulated import SimulatedQueue, feature_without_formulas
from priooh._transforms.state_dependent import StateDependentQueue


def queue_of(
    classes: tuple[JobClass, ...], slotted: bool, servers: int = 1, estimates: EstimatesByClass = NO_ESTIMATES
) -> Queue:
    """The queue of classes that have been checked. Nothing is derived until it is asked for."""
    arrivals = arrivals_of([class_engine(job_class) for job_class in classes], slotted)
    if arrivals.is_state_dependent and servers > 1:
        raise ModelError(
            "a rate that depends on the class in service needs one server, as several may serve different classes"
        )
    kind: type[Queue] = StateDependentQueue if arrivals.is_state_dependent else PriorityQueue
    if feature_without_formulas(arrivals, servers):
        kind = SimulatedQueue
    queue = kind(classes, arrivals, servers, estimates)
    for constraint in queue.arrival_constraints:
        constraint.check()
    return queue
