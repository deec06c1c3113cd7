"""Saying that a model has several servers or a discipline: in Python, in a model file, and wrongly."""

import pickle

import pytest

import priooh
from priooh import Exponential, JobClass, Model, ModelError, NoFormulaError, PauseResume

FILE = """
servers = 3

[[class]]
name = "web"
rate = 0.7
size = { dist = "exponential", mean = 1.3 }
discipline = "SRPT"
margin = "m"
estimate_error = { dist = "exponential", mean = "e" }

[[class]]
name = "batch"
rate = 0.11
size = 4.7
pause = 0.13
discipline = "feedback"
levels = ["a", "3 * a"]
"""


def loaded(tmp_path, text):
    path = tmp_path / "model.toml"
    path.write_text(text)
    return priooh.load(path)


def test_a_file_and_python_give_one_model_which_keeps_its_settings(tmp_path):
    model = loaded(tmp_path, FILE)
    assert model.parameters == ("a", "e", "m")
    web = JobClass("web", 0.7, Exponential(mean=1.3), discipline="srpt", margin=0.3, estimate_error=Exponential(mean=1))
    batch = JobClass("batch", 0.11, 4.7, PauseResume(0.13), discipline="feedback", levels=[0.7, 2.1])
    numeric = model.subs(m=0.3, e=1, a=0.7)
    assert numeric == Model([web, batch], servers=3) != Model([web, batch])
    assert pickle.loads(pickle.dumps(numeric)) == numeric
    assert "discipline='srpt', margin=3/10" in repr(numeric)
    assert repr(numeric).endswith("servers=3)")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"discipline": "srtp"}, "did you mean 'srpt'"),
        ({"discipline": "sjf", "margin": 1}, "margin: it is for the discipline 'psjf' or 'srpt'"),
        ({"discipline": "srpt", "margin": -1}, "margin"),
        ({"levels": [1]}, "levels: it is for the discipline 'feedback'"),
        ({"discipline": "feedback"}, "feedback needs levels"),
        ({"discipline": "feedback", "levels": 3}, "must be a list"),
        ({"discipline": "feedback", "levels": [2, 2]}, "levels must rise"),
        ({"discipline": "feedback", "levels": [0, 2]}, "positive"),
        ({"estimate_error": 2}, "estimate_error: it is for"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(settings, message):
    with pytest.raises(ModelError, match=f"class 'a': .*{message}"):
        JobClass("a", 1, 1, **settings)


@pytest.mark.parametrize("servers", [0, -1, 1.5, True, "2", 10**9])
def test_servers_are_a_count(servers):
    with pytest.raises(ModelError, match="servers"):
        Model([JobClass("a", 1, 1)], servers=servers)


def test_combinations_without_a_meaning_are_refused(tmp_path):
    rate = priooh.StateDependent(idle=0.3, during={"a": 0.1})
    with pytest.raises(ModelError, match="needs one server"):
        Model([JobClass("a", rate, 1)], servers=2)
    by_preemptor = JobClass("b", 0.1, 1, PauseResume(pause={"a": 0.1}), discipline="srpt")
    with pytest.raises(ModelError, match="its own jobs preempt it too"):
        Model([JobClass("a", 0.1, 1), by_preemptor])
    with pytest.raises(ModelError, match="levels, in slots"):
        Model([JobClass("a", 0.1, 2, discipline="feedback", levels=[0.5])], slotted=True)
    with pytest.raises(ModelError, match="at the top of the file"):
        loaded(tmp_path, FILE.replace("servers = 3", "") + "servers = 3")
    with pytest.raises(ModelError, match="none for several servers"):
        priooh.from_log({"t": [0, 1]}, time="t", size="1.5", servers=2, bursts=True)


@pytest.mark.parametrize(("settings", "servers"), [({}, 4), ({"discipline": "feedback", "levels": [1]}, 1)])
def test_no_one_server_formula_is_given_for_another_queue(settings, servers):
    model = Model([JobClass("a", 0.1, 1), JobClass("b", 0.3, 2, PauseResume(0.1), **settings)], servers=servers)
    by_class = ["response_time", "waiting_time", "residence_time", "effective_size", "extra_work", "number_in_system"]
    for name in [*by_class, "job_transform", "chain_transform", "transform", "busy_period", "load", "is_stable"]:
        with pytest.raises(NoFormulaError, match="use the simulator"):
            getattr(model, name)("b")
    for name in ["busy_period", "offspring_matrix", "spectral_radius", "fixed_point", "latex", "pause_load"]:
        with pytest.raises(NoFormulaError, match="use the simulator"):
            getattr(model, name)()
    assert float(model.original_load()) == pytest.approx(0.7 / servers)


def test_without_overhead_the_load_is_known():
    model = Model([JobClass("a", 1.7, 1.3), JobClass("b", 0.5, 2.1, discipline="srpt")], servers=3)
    assert float(model.load()) == pytest.approx((1.7 * 1.3 + 0.5 * 2.1) / 3)
    assert (model.is_stable("a"), model.is_stable()) == (True, False)
