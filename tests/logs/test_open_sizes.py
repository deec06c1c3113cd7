"""Parameters in the size of a log's jobs."""

import math
import pickle

import pytest

import priooh
from priooh import LogClass, ModelError, NoFormulaError, PauseResume, from_log

LOG = {"t": [50, 0, 1.3, 2.1], "tokens": [700, 1234, None, 99], "kind": ["b", "b", "a", "a"]}
SIZE = "per_token * tokens + 0.013 * ceil(tokens / chunk) + 0.5 * (kind == 'a')"
CLASSES = [LogClass("a", "kind == 'a'"), LogClass("b", preemption=PauseResume(0.1, quantum="chunk / 1000"))]


def test_values_give_the_model_that_has_them_written_in():
    model = from_log(LOG, CLASSES, time="t", size=SIZE, parameters=["per_token"], skip_empty=True)
    assert model.parameters == ("chunk", "per_token")
    settled = pickle.loads(pickle.dumps(model.subs(chunk="100 * n"))).subs(per_token=0.0021).subs(n=3)

    written = SIZE.replace("per_token", "0.0021").replace("chunk", "300")
    expected = from_log(LOG, CLASSES, time="t", size=written, skip_empty=True).subs(chunk=300)
    assert float(settled.load()) == pytest.approx(float(expected.load()), rel=1e-12)
    assert settled.replay().response_time("b").values == pytest.approx(expected.replay().response_time("b").values)
    assert settled.replay().response_time("b").values[1] == pytest.approx(0.0021 * 700 + 0.013 * math.ceil(700 / 300))


def test_without_values_there_is_no_result():
    model = from_log(LOG, time="t", size="tokens / speed", parameters=["speed"], skip_empty=True)
    for result in (model.load, lambda: model.response_time(1).mean(), model.latex):
        with pytest.raises(NoFormulaError, match="no formula in speed; give a value"):
            result()
    with pytest.raises(ModelError, match="missing a value for speed"):
        model.replay()
    with pytest.raises(ModelError, match="at speed = 0, 'tokens / speed' is inf"):
        model.subs(speed=0)


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        ("tokens / speed", {}, "unknown column 'speed'.* If it is a parameter"),
        ("tokens / speed", {"parameters": "speed"}, "must be a list"),
        ("tokens / speed", {"parameters": ["tokens", "speed"]}, "'tokens' is a column"),
        ("1 + (tokens > speed)", {"parameters": ["speed"]}, "not in a condition"),
        ("tokens / speed", {"parameters": ["speed"], "bursts": True}, "cannot hold a parameter"),
    ],
)
def test_mistakes(size, options, message):
    with pytest.raises(ModelError, match=message):
        priooh.from_log(LOG, time="t", size=size, skip_empty=True, **options)
