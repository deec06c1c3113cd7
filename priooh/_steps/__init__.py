"""Sizes that a quantum, checkpoints or a minimum run cut into parts.

Each of these limits on preemption has a length of work, which we call its step. It cuts a size S in one of two ways:

- A quantum or checkpoints cut it into M whole steps of length q and a last piece L: S = M q + L, with 0 < L ≤ q.
- A minimum run m cuts it once. Either S ≤ m, and then S is called a head, or S is m and a rest S − m.

The rules use `Steps` in joint.py for the first, and `split` in parts.py for the second. parts.py chooses how the parts
are found:

- closed_forms.py has those of a fixed or an exponential size.
- unknown_parts.py has the inputs that stand for those of an unknown size.
- numerical_parts.py has those of every other size, from the quadratures in sums.py. They enter a formula through the
  node in step_number.py.

Unless the size is fixed or exponential, M and L depend on each other, and joint_sum.py computes their joint transform.
"""
