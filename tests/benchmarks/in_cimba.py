"""tests/reference/three-classes.toml in Cimba, with its pauses and resumes.

One process is the server, which is faster than a process for each job. It keeps only a sum and a count for each class,
so it does less than our simulator, which also keeps waits, higher moments and percentiles.
"""

import cimba

CLASSES = 3
GAPS = (10.0, 10.0, 12.5)
SIZES = (0.5, 1.0, 1.0)
SIZE_PHASES = (1, 1, 2)
PAUSES = (0.0, 0.3, 0.4)
RESUMES = (0.0, 0.6, 0.9)
RESUME_PHASES = 2

NONE = -1
PREEMPTED = 1  # a signal


class ThreeClasses(cimba.Model):
    first_queue: cimba.Store[float]  # of arrival times
    second_queue: cimba.Store[float]
    third_queue: cimba.Store[float]
    present: cimba.Array[int] = cimba.Array(CLASSES)
    arrival: cimba.Array[float] = cimba.Array(CLASSES)  # of each class's started job
    work_left: cimba.Array[float] = cimba.Array(CLASSES)  # likewise; 0 if there is none
    total_time: cimba.Array[float] = cimba.Array(CLASSES)
    departures: cimba.Array[int] = cimba.Array(CLASSES)

    streams: int = 0
    server: int = 0
    is_idle: bool = False
    working_for: int = NONE

    mean_1: cimba.Output[float]
    mean_2: cimba.Output[float]
    mean_3: cimba.Output[float]

    @cimba.process(copies=CLASSES)
    def arrive(self):
        k = self.streams
        self.streams += 1
        queue = (self.first_queue, self.second_queue, self.third_queue)[k]
        while True:
            cimba.hold(cimba.random.exponential(GAPS[k]))
            queue.put(cimba.now())
            self.present[k] += 1
            if self.is_idle:
                self.is_idle = False
                cimba.Process(self.server).resume()
            elif k < self.working_for:
                self.working_for = NONE
                cimba.Process(self.server).interrupt(PREEMPTED)

    @cimba.function
    def first_class(self) -> int:
        for k in range(CLASSES):
            if self.present[k]:
                return k
        return NONE

    @cimba.process
    def serve(self):
        self.server = cimba.this_process().pointer
        queues = (self.first_queue, self.second_queue, self.third_queue)
        while True:
            k = self.first_class()
            if k == NONE:
                self.is_idle = True
                cimba.suspend()
                continue

            if self.work_left[k] == 0:
                self.arrival[k] = queues[k].get()
                self.work_left[k] = cimba.random.erlang(SIZE_PHASES[k], SIZES[k] / SIZE_PHASES[k])
            else:
                cimba.hold(cimba.random.erlang(RESUME_PHASES, RESUMES[k] / RESUME_PHASES))
                if self.first_class() < k:  # The resume has failed.
                    cimba.hold(cimba.random.exponential(PAUSES[k]))
                    continue

            start = cimba.now()
            self.working_for = k
            signal = cimba.hold(self.work_left[k])
            self.working_for = NONE
            if signal == PREEMPTED:
                self.work_left[k] -= cimba.now() - start
                cimba.hold(cimba.random.exponential(PAUSES[k]))
            else:
                self.work_left[k] = 0.0
                self.present[k] -= 1
                self.departures[k] += 1
                self.total_time[k] += cimba.now() - self.arrival[k]

    @cimba.on_end
    def summarize(self):
        self.mean_1 = self.total_time[0] / self.departures[0]
        self.mean_2 = self.total_time[1] / self.departures[1]
        self.mean_3 = self.total_time[2] / self.departures[2]


def mean_response_times(jobs):
    """Of each class, in one run on one core, in which about so many jobs arrive."""
    model = ThreeClasses()
    duration = jobs / sum(1 / gap for gap in GAPS)
    experiment = cimba.Experiment(model, window=cimba.Window(duration=duration), seed=1)
    outputs = experiment.run(workers=1, on_failure="raise")[model]
    return [output.values.item() for output in (outputs.mean_1, outputs.mean_2, outputs.mean_3)]
