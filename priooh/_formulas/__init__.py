"""Exact results: formulas, the random quantities that give them, and their displays."""
