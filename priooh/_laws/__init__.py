"""Laws of durations. Importing each module enters its laws in `KINDS`, by their names in the model file."""

from priooh._laws import compound, custom, elementary, empirical, heavy, unknown

__all__ = ["compound", "custom", "elementary", "empirical", "heavy", "unknown"]
