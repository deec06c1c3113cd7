"""Preemption rules: what happens to a job when one of higher priority arrives.

To the analysis a rule is two transforms. J describes one job with all the overhead that it suffers. K, its blocking,
is what the job's class adds to the wait of higher-priority classes. job.py explains the variables of both.

    rule.py, built_in.py     the public classes, which only hold settings
    settings.py              the record of a built-in rule's settings
    engine.py                the interface by which the rest of the package knows a rule
    phased.py                the engine of the built-in rules. It puts together three independent parts:
        work.py, limits.py       what a preemption does to the job's own work, and when it may happen
        chain.py                 the pauses and resumes that follow a preemption
            by_preemptor.py          those that depend on the preempting class
        warmup_and_cooldown.py   the phases before and after the work
    users_rule.py            the engine of a rule that a user wrote
    notation.py              the symbols and captions of all these transforms
    zero_rate.py             a guard for averages over arrival rates that may all be 0
    contents.py              finding and changing what a rule holds, for `Model.subs`
    samplers.py              a rule's distributions, as the simulator takes them
"""
