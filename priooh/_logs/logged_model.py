"""A model's formulas beside the log that it came from: replaying the log, and judging the formulas by it."""

from __future__ import annotations

from collections.abc import Sequence

from priooh._classes.job_class import with_fields
from priooh._errors import ModelError
from priooh._formulas.analysis import Analysis
from priooh._logs.job_log import JobLog
from priooh._logs.recorded import doubt_of_record
from priooh._logs.replay import Replay, replay_doubts, replay_engine
from priooh._transforms.choose import queue_of


class LoggedModel:
    """The part of a model that knows its log.

    The variants of a model share one `log`, but each has its own analysis and its own replays.
    """

    def __init__(self, log: JobLog, analysis: Analysis) -> None:
        self.log = log
        self._analysis = analysis
        # Only the latest replay is kept, because a replay holds the times of every job.
        self._latest_by_seed: dict[int, Replay] = {}

    def replay(self, seed: int = 0) -> Replay:
        """The log's jobs under the model's rules."""
        self._analysis.require_numbers("a replay")
        if seed not in self._latest_by_seed:
            self._latest_by_seed = {seed: Replay(self._analysis, self.log, seed)}
        return self._latest_by_seed[seed]

    # Each of these gives a doubt only once for each log. Open sizes cannot be judged yet.

    def untold_doubts(self, of: str, quantiles: Sequence[float] | None, checks_record: bool) -> list[str]:
        """Why the model, or its formulas for this kind of time, do not fit the log."""
        log = self.log
        found = self._untold_doubts_of_system(checks_record)
        if log.open_sizes is not None or not log.is_new_topic("formulas"):
            return found
        replay = self._replay_if_possible()
        if replay is None and self._analysis.has_response_times:
            # The arrivals and the sizes can be judged without overheads. But such a replay need not match the record.
            replay = self._replay_without_overheads()
            checks_record = False
        if replay is None:
            return found
        doubts = replay_doubts(replay, of, quantiles, checks_record=checks_record)
        log.is_misfit = bool(doubts.of_formulas or doubts.of_log)
        return [*found, *doubts.of_formulas]

    def untold_doubts_of_model(self, checks_record: bool) -> list[str]:
        """Why even a replay may not hold for the user's system. Any formulas are judged only when they are used."""
        if self._analysis.has_response_times:
            return self._untold_doubts_of_system(checks_record)
        return self.untold_doubts("response", (), checks_record)

    def untold_doubt_of_record(self, replay: Replay) -> str | None:
        """Why one of its replays does not match the log's record."""
        if not self.log.is_new_topic("record"):
            return None
        return doubt_of_record(replay_engine(replay))

    def _untold_doubts_of_system(self, checks_record: bool) -> list[str]:
        """The doubts of the units, the sizes and the servers, and with `checks_record` those of the whole replay."""
        log = self.log
        if log.open_sizes is not None:
            return []
        servers = self._analysis.servers
        found: list[str | None] = []
        if log.is_new_topic("log"):
            found += log.doubts(servers)
        if log.recorded and "record" not in log.topics_told:
            replay = self._replay_if_possible() if checks_record else None
            if replay is not None:
                found.append(self.untold_doubt_of_record(replay))
            elif log.is_new_topic("servers"):
                found.append(log.doubt_of_servers(servers))
        return [doubt for doubt in found if doubt is not None]

    def _replay_if_possible(self) -> Replay | None:
        try:
            return self.replay()
        except ModelError:  # overheads that are symbols cannot be replayed, nor can a user's own rule
            return None

    def _replay_without_overheads(self) -> Replay:
        classes = tuple(with_fields(job_class, preemption="pause-resume") for job_class in self._analysis.classes)
        return Replay(Analysis(queue_of(classes, slotted=False)), self.log, seed=0)
