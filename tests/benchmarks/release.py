"""The same code timed on this tree and on a release, in turns."""

import atexit
import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cache

from tests.support.models import ROOT

RELEASE = "d4da7bd"
_SCRIPT = """
import gc, time, warnings
import numpy as np
import priooh
from priooh import *
warnings.simplefilter("ignore")
_warm = Model([JobClass("a", "x", Exponential(mean=1)), JobClass("b", 0.1, 2, PauseResume(1, 1))])
_warm.response_time(2).variance().lambdify(), _warm.subs(x=0.1).response_time(2).quantile(0.9)
{setup}
gc.collect()  # or a full collection falls within one tree's time and not the other's
_start = time.perf_counter()
{code}
print(time.perf_counter() - _start)
"""


@cache
def released_tree(release):
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    with tarfile.open(
        fileobj=io.BytesIO(subprocess.check_output(["git", "archive", release, "priooh"], cwd=ROOT))
    ) as tar:
        tar.extractall(folder, filter="data")
    return folder


def seconds(code, setup="", tree=ROOT):
    """In a fresh process, after the imports and a small model."""
    script, environment = _SCRIPT.format(setup=setup, code=code), os.environ | {"PYTHONPATH": str(tree)}
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=tree, env=environment))


def beside_release(code, setup="", rounds=3, release=RELEASE):
    """The least times: now, and then."""
    times = [(seconds(code, setup), seconds(code, setup, released_tree(release))) for _ in range(rounds)]
    return tuple(map(min, zip(*times, strict=True)))
