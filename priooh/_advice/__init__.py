"""Decisions about a numeric model: capacity, whether to preempt, and in which order."""
