"""Where an increasing function crosses zero."""

import math
from collections.abc import Callable

_MAX_STEPS = 300
_STEPS_BEFORE_BISECTING = 8  # after these, every second step bisects, since interpolation gains little at a jump


def crossing(f: Callable[[float], float], low: float, high: float, tolerance: float = 1e-10) -> float:
    """The least x in (low, high] with f(x) >= 0, to a relative tolerance, given f(low) < 0 <= f(high).

    f may jump, and it may be infinite, as a response time is past saturation. The result always has f(x) >= 0.

    This is the Illinois method. It tries the point where the line through both ends of the bracket is zero. If the
    same end moves twice in a row, the value at the other end is halved, which draws the next point towards that end.

    `scipy.optimize.brentq` is not used, for two reasons. It stops at any x with f(x) = 0, which need not be the least.
    And every percentile comes through here, so importing it would make `priooh analyze` about 1.3 times slower (1.9 s
    of processor time against 1.4 s, for tests/reference/two-classes.toml).
    """
    f_low = f(low)
    f_high = f(high)
    last_moved = None
    for step in range(_MAX_STEPS):
        allowed_width = tolerance * high
        if high - low <= allowed_width:
            break

        can_interpolate = math.isfinite(f_high - f_low) and f_high > f_low
        must_bisect = step >= _STEPS_BEFORE_BISECTING and step % 2 == 0
        if can_interpolate and not must_bisect:
            x = low - f_low * (high - low) / (f_high - f_low)
            # A point too close to an end would hardly shrink the bracket.
            x = max(x, low + allowed_width / 2)
            x = min(x, high - allowed_width / 2)
        else:
            x = (low + high) / 2

        value = f(x)
        if value >= 0:
            if last_moved == "high":
                f_low /= 2
            high, f_high = x, value
            last_moved = "high"
        else:
            if last_moved == "low":
                f_high /= 2
            low, f_low = x, value
            last_moved = "low"
    return high
