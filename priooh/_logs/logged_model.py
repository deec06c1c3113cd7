"""A model's formulas beside the log that it came from: replaying the log, and judging the formulas by it."""

from __future__ import annotations

from collections.abc import Sequence

from priooh._classes.job_class import with_fields
from priooh._errors import ModelError
from priooh._formulas.analysis import Analysis
from priooh._logs.job_log import JobLog
from priooh._logs.misfit import Doubts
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

    def untold_doubts(self, of: str, quantiles: Sequence[float] | None, checks_record: bool) -> list[str]:
        """Why the model, or its formulas for this kind of time, do not fit the log.

        The user is told once for each log, so every later call gives an empty list. Open sizes cannot be judged yet.
        """
        log = self.log
        if log.is_checked or log.open_sizes is not None:
            return []
        log.is_checked = True
        try:
            replay = self.replay()
        except ModelError:
            # Overheads that are symbols cannot be replayed, nor can a user's own rule.
            doubts = self._doubts_without_overheads(of, quantiles)
        else:
            doubts = replay_doubts(replay, of, quantiles, checks_record=checks_record)
            if log.is_record_checked:
                doubts = doubts._replace(of_record=None)
            log.is_record_checked |= checks_record
        log.is_misfit = bool(doubts.of_formulas or doubts.of_log)
        return doubts.all()

    def untold_doubts_of_model(self, checks_record: bool) -> list[str]:
        """Why even a replay may not hold for the user's system.

        A model with formulas is judged by them when they are used, and here only by its record.
        """
        if not self._analysis.has_response_times:
            return self.untold_doubts("response", (), checks_record)
        if not self.log.recorded:
            return []
        if checks_record:
            doubt = self.untold_doubt_of_record(self.replay())
        else:
            doubt = self.log.doubt_of_servers(self._analysis.servers)
        return [] if doubt is None else [doubt]

    def untold_doubt_of_record(self, replay: Replay) -> str | None:
        """Why one of its replays does not match the log's record. The user is told once for each log."""
        if self.log.is_record_checked:
            return None
        self.log.is_record_checked = True
        return doubt_of_record(replay_engine(replay))

    def _doubts_without_overheads(self, of: str, quantiles: Sequence[float] | None) -> Doubts:
        """The arrivals and the sizes can be judged without them. But such a replay need not match the record."""
        servers = self._analysis.servers
        if not self._analysis.has_response_times:
            return Doubts(self.log.doubts(servers), self.log.doubt_of_servers(servers), of_formulas=[])
        classes = tuple(with_fields(job_class, preemption="pause-resume") for job_class in self._analysis.classes)
        replay = Replay(Analysis(queue_of(classes, slotted=False)), self.log, seed=0)
        return replay_doubts(replay, of, quantiles, checks_record=False)
