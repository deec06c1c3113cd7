"""Making the queue for a model's classes."""

from __future__ import annotations

from priooh._classes.arrivals import arrivals_of
from priooh._classes.job_class import JobClass, class_engine
from priooh._transforms.priority import PriorityQueue
from priooh._transforms.queue import Queue
from priooh._transforms.state_dependent import StateDependentQueue


def queue_of(classes: tuple[JobClass, ...], slotted: bool) -> Queue:
    """The queue of classes that have been checked. Nothing is derived until it is asked for."""
    arrivals = arrivals_of([class_engine(job_class) for job_class in classes], slotted)
    kind = StateDependentQueue if arrivals.is_state_dependent else PriorityQueue
    queue = kind(classes, arrivals)
    for constraint in queue.arrival_constraints:
        constraint.check()
    return queue
