"""Series, limits, roots and simpler forms of formulas. Sample points only propose; exact bounds confirm."""
