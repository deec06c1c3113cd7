"""What users hold: models, their quantities, and formulas."""
