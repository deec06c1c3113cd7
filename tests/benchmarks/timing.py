import gc
import time
import tracemalloc

from sympy.core.cache import clear_cache


def best(call, repeat=5, number=1, cold=False):
    """The least time for one call. A `cold` one starts with SymPy's cache empty and earlier models gone."""
    times = []
    for _ in range(repeat):
        if cold:
            clear_cache()
            gc.collect()
        start = time.perf_counter()
        for _ in range(number):
            call()
        times.append((time.perf_counter() - start) / number)
    return min(times)


def side_by_side(calls, rounds=7):
    """The least time of each, taking turns so that a busy spell on the machine hits them alike."""
    times = [{name: best(call, 1) for name, call in calls.items()} for _ in range(rounds)]
    return {name: min(one[name] for one in times) for name in calls}


def peak_megabytes(call):
    """The most memory in use during the call, beyond what it returns."""
    tracemalloc.start()
    result = call()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return (peak - kept) / 1e6


# A child's ru_maxrss starts from its parent's, so its own peak comes from Linux's status file.
PRINT_PEAK = """
print(next(int(line.split()[1]) / 1e3 for line in open("/proc/self/status") if line.startswith("VmHWM")))"""


def report(what, figure, target=None, met=True):
    print(
        f"  {what:<58}{figure:<44}" + (f"target {target}: {'met' if met else 'MISSED'}" if target else ""), flush=True
    )
