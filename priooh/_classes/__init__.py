"""Job classes, and how their jobs arrive.

job_class.py           the public `JobClass` and `StateDependent`
engine.py              a class as the rest of the package knows it
discipline.py          the order within one class
stream.py              the arrivals of one class: its rates and its batches
arrivals.py            the arrivals of a whole model: Poisson, in slots, or at rates that depend on the state
class_list.py          checks on a model's classes together
for_simulator.py       the classes as plain rates and samplers
beyond_simulation.py   overload and heavy tails, which the numbers prove and a simulation may hide
notation.py            the symbols and captions of arrival rates
"""
