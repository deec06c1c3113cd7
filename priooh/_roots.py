"""Where an increasing function crosses zero.

SciPy's solvers need finite values. Ours are infinite past saturation and minus infinity past the end of a tail.
"""

import math
from collections.abc import Callable


def crossing(f: Callable[[float], float], low: float, high: float, tolerance: float = 1e-10) -> float:
    """The least x in (low, high] with f(x) >= 0, to a relative tolerance, given f(low) < 0 <= f(high)."""
    f_low, f_high = f(low), f(high)
    side = 0
    for step in range(300):
        gap = tolerance * high
        if high - low <= gap:
            break
        # The Illinois method, with regular bisections against jumps.
        if math.isfinite(f_high - f_low) and f_high > f_low and (step < 8 or step % 2):
            x = low - f_low * (high - low) / (f_high - f_low)
            x = min(max(x, low + gap / 2), high - gap / 2)
        else:
            x = (low + high) / 2
        value = f(x)
        if value >= 0:
            high, f_high, f_low, side = x, value, f_low / 2 if side > 0 else f_low, 1
        else:
            low, f_low, f_high, side = x, value, f_high / 2 if side < 0 else f_high, -1
    return high
