"""Threads that share a model get the same percentiles as one thread does."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from priooh import load
from tests.support.models import ROOT

PROBABILITIES = np.linspace(0.3, 0.999, 48)


@pytest.fixture
def threads():
    """A pool whose threads switch so often that any race between them shows."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(interval)


def fresh_model():
    """Its times have atoms, so their classes share a search for them."""
    return load(ROOT / "tests/reference/fixed-times.toml")


def test_quantiles_on_a_thread_pool(threads):
    alone = fresh_model().response_time(2).quantile(PROBABILITIES)
    shared = fresh_model().response_time(2).quantile(PROBABILITIES, executor=threads)
    assert shared == pytest.approx(alone, rel=1e-9)


def test_tails_of_several_classes_from_a_users_own_threads(threads):
    questions = [(k, t) for t in np.linspace(1.03, 9.07, 20) for k in (1, 2)]

    def answers(model, map_questions):
        return list(map_questions(lambda question: model.response_time(question[0]).ccdf(question[1]), questions))

    assert answers(fresh_model(), threads.map) == pytest.approx(answers(fresh_model(), map), abs=1e-12)
