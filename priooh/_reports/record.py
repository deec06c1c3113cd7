"""The times that a log recorded, beside those of the same jobs in a replay."""

from __future__ import annotations

from dataclasses import dataclass

from priooh._logs.recorded import recorded_and_replayed
from priooh._logs.replay import replay_engine
from priooh._model import Model, log_of
from priooh._reports.question import Question, class_name
from priooh._reports.run_table import RunTable, shown_replay
from priooh._simulation.replayed import Replayed


@dataclass(frozen=True)
class RecordRow:
    """One kind of time of one class. The statistics are under names such as "mean" and "p99"."""

    name: str
    of: str  # "waiting" or "response"
    jobs: int  # that have a record
    recorded: dict[str, float]
    replayed: dict[str, float]


def record_rows(model: Model, question: Question, runs: RunTable | None) -> list[RecordRow]:
    """The rows for a numeric model. There are none unless it has a log with a record."""
    log = log_of(model)
    if log is None or not log.recorded:
        return []
    replay = replay_engine(shown_replay(model, runs))
    rows = []
    for of in log.recorded:
        for k in question.classes:
            recorded, replayed = recorded_and_replayed(replay, of, among=replay.trace.kinds == k - 1)
            statistics = (_statistics(recorded, question), _statistics(replayed, question))
            rows.append(RecordRow(class_name(model, k), of, recorded.count, *statistics))
    return rows


def _statistics(times: Replayed, question: Question) -> dict[str, float]:
    return {"mean": times.mean()} | {name: times.quantile(p) for name, p in question.quantiles.items()}
