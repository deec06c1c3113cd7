"""Sizes that a quantum, checkpoints or a minimum run cut into parts."""
