"""Preemption rules, and the job classes that follow them. A built-in rule is work × chain × ends."""
