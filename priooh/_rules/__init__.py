"""Preemption rules, each a pair of transforms (J, K), and the job classes that follow them."""
