"""Reading model files: every key of the format, files as people save them, and the messages for mistakes."""

import re
from pathlib import Path

import pytest

import priooh
from priooh import ModelError, NoFormulaError

HERE = Path(__file__).parent

# Most tests change one thing in this file.
CLEAN = """# Café
[[class]]
name = "café"
rate = 0.2
size = { dist = "exponential", mean = 1 }

[[class]]
name = "batch"
rate = "lam / 2"
size = { dist = "erlang", shape = 2, mean = 1.5 }
pause = { by = { "café" = 0.1 } }
"""


def read(tmp_path, content):
    """Load a model file with this content, which is bytes, or text to be saved as UTF-8."""
    if isinstance(content, str):
        content = content.encode()
    path = tmp_path / "m.toml"
    path.write_bytes(content)
    return priooh.load(path)


def test_format_1_opens_whole():
    """This file uses every key of format 1. It must open, unchanged, in every later release."""
    model = priooh.load(HERE / "format-1.toml")
    sizes = [float(job_class.size.mean()) for job_class in model.subs(lam=0).classes[:-1]]
    assert sizes == pytest.approx([1, 2, 0.5, 3, 1.5, 2, 1.5, 2.5, 3, 2, 1.6487212707, 2, 0.2, 4, 3, 0.5])
    assert model.parameters == ("lam",)
    assert model.classes[0].rate == priooh.StateDependent(idle=0.01, during={"b": "2 * lam"})
    assert model.classes[1].preemption == priooh.PauseResume(
        {"a": 0.1}, priooh.Exponential(mean=0.2), warmup=0.3, cooldown=0.4
    )
    assert [type(job_class.preemption).__name__ for job_class in model.classes[2:7]] == [
        "InterruptibleResume",
        "InterruptibleResume",
        "RepeatDifferent",
        "RepeatIdentical",
        "NonPreemptive",
    ]
    assert model.classes[-1].size == priooh.Unknown("X")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("= ", "=\u00a0"),
        CLEAN.replace("\n", " \n\n\u00a0\t"),
        CLEAN.replace("rate", "Rate").replace("[[class", "[[Class").replace('"erlang"', '" ERLANG "'),
        CLEAN.replace('name = "café"', 'name = " cafe\u0301 "'),
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(("name", "page"), [("café", "cp1252"), ("очередь", "cp1251")])
def test_a_code_page_is_read_and_the_guess_is_reported(tmp_path, name, page):
    text = CLEAN.replace("# Café", "").replace("café", name)
    with pytest.warns(UserWarning, match=f"read as {page}"):
        assert read(tmp_path, text.encode(page)) == read(tmp_path, text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate = 0.2", "rate = -0.2", "class 'café': rate (-0.2) must not be negative"),
        ("rate = 0.2", "rate = nan", "class 'café': rate: must be finite"),
        ("rate = 0.2", "rate = 1e999999999", "class 'café': rate: a number must be between"),
        ("rate = 0.2", "rate = " + "9" * 9000, "too large"),
        ("rate = 0.2", "rate = true", "class 'café': rate: expected a number"),
        ("rate = 0.2", "rate = 0,2", "line 4, column 9): 'rate = 0,2'; write decimals with a point"),
        ("rate = 0.2", "rat = 0.2", "class 'café': unknown key 'rat'; did you mean 'rate'?"),
        ("rate = 0.2", "rate = 0.2\nRATE = 1", "'rate' is given twice"),
        ("rate = 0.2", "", "class 'café': missing key 'rate'"),
        ("rate = 0.2", 'rate = "9**9**9"', "class 'café': rate: a power is too large"),
        ("rate = 0.2", "rate = " + "[" * 5000, "nested too deeply"),
        ("mean = 1 ", "mean = 0 ", "class 'café': size must be positive"),
        ("mean = 1 ", "men = 1 ", "class 'café': size: unknown key 'men'; did you mean 'mean'?"),
        ('dist = "erlang"', 'dits = "erlang"', "did you mean 'dist'?"),
        ('dist = "erlang"', 'd-ist = "erlag"', "did you mean 'erlang'?"),
        ('"erlang"', '"erlag"', "did you mean 'erlang'?"),
        ("shape = 2, ", "", "class 'batch': size: missing key 'shape'"),
        ('name = "batch"', 'name = "café"', "duplicate"),
        ('name = "batch"', "name = 3", "class 2: name: must be text"),
        ('"café" = 0.1', "web = 0.1", "class 'batch': pause: unknown higher-priority class 'web'"),
        ('"café" = 0.1', '"café" = -1', "class 'batch': pause: by 'café': deterministic value"),
        ("[[class]]", "[[clas]]", "did you mean 'class'?"),
        ("# Café", "format = 2", "format 2 is not known"),
        ("# Café", "#" * 1_000_001, "too large"),
        (CLEAN, "", "at least one [[class]]"),
    ],
    ids=lambda text: text[:15],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(ModelError, match=r"m\.toml: .*" + re.escape(message)):
        read(tmp_path, CLEAN.replace(old, new))


def test_a_class_that_is_never_preempted_has_no_pause(tmp_path):
    with pytest.raises(NoFormulaError, match=r"class 'batch': pause: .*never preempted"):
        read(tmp_path, f'{CLEAN}preemption = "none"')


def test_text_is_never_run(tmp_path):
    with pytest.raises(ModelError):
        read(tmp_path, CLEAN.replace("lam / 2", f"open('{(tmp_path / 'ran').as_posix()}', 'w')"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('name = "batch"', 'name = "b"\npreemption = "restart"', "did you mean 'repeat-identical'"),
        ("shape = 2, mean", "shape = 2, sigma", "unknown key 'sigma'; choose from"),
        ("shape = 2, ", "shape = 2,\n", "must stand on one line"),
        ('{ dist = "exponential", mean = 1 }', "[1, 2]", 'cannot be a list.*dist = "empirical"'),
        ('"exponential", mean = 1', r'"empirical", file = "C:\data\x.csv"', "Windows path in single quotes"),
        ('"exponential", mean = 1', r'"empirical", file = "runs\times.csv"', "Windows path in single quotes"),
        ('"exponential", mean = 1', '"empirical", decimal = ".", decimal = "."', "Duplicate inline table key"),
    ],
    ids=lambda text: text[:15],
)
def test_common_mistakes_get_a_hint(tmp_path, old, new, message):
    with pytest.raises(ModelError, match=message):
        read(tmp_path, CLEAN.replace(old, new))


def test_a_rate_with_a_unit_still_opens_but_warns(tmp_path):
    with pytest.warns(UserWarning, match="makes s a parameter"):
        assert "s" in read(tmp_path, CLEAN.replace("0.2", '"10/s"')).parameters


def test_brackets_may_nest_up_to_the_limit(tmp_path):
    nested = "(" * 30 + "lam / 2" + ")" * 30
    assert read(tmp_path, CLEAN.replace("lam / 2", nested)) == read(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("text", "distribution"),
    [
        ('"gamma", shape = 2, scale = 3', priooh.Gamma(shape=2, mean=6)),
        ('"pareto", shape = 2, minimum = 1, maximum = 3', priooh.BoundedPareto(shape=2, minimum=1, maximum=3)),
        ('"truncated normal", mu = 2, sigma = 3', priooh.TruncatedNormal(mu=2, sigma=3)),
        ('"phase-type", initial = [1], generator = [[-0.5]]', priooh.PhaseType(initial=[1], generator=[[-0.5]])),
        ('"histogram", edges = [1, 2], counts = [7]', priooh.Mixture([priooh.Uniform(1, 2)], [1])),
        ('"empirical", samples = [1, 2.5], weights = [2, 1]', priooh.Empirical([1, 1, 2.5])),
        (
            '"empirical", file = "t.csv", column = "t / 2", weights = "n", where = "t < 9"',
            priooh.Empirical([1, 1, 2.5]),
        ),
    ],
    ids=lambda _: "",
)
def test_distributions_as_people_have_them(tmp_path, text, distribution):
    (tmp_path / "t.csv").write_text("t,n\n2,2\n5,1\n9,4\n")
    model = read(tmp_path, CLEAN.replace('"exponential", mean = 1', text))
    assert model.classes[0].size == distribution


def test_the_keys_for_limits_and_batches():
    checkpoints = priooh.Checkpoints(1, priooh.Exponential(mean=0.1))
    restarts = priooh.RepeatIdentical(resume=0.2, chain="interruptible-resume", min_run=0.5)
    assert priooh.load(HERE / "limits.toml").classes == (
        priooh.JobClass("a", 0.1, priooh.Geometric(mean=1.5), batch=priooh.Chances([0.75, 0.25])),
        priooh.JobClass("b", 0.05, 2, priooh.PauseResume(0.1, quantum=0.75), batch=priooh.FromPGF("z^2")),
        priooh.JobClass("c", 0.02, 3, priooh.PauseResume(checkpoint=checkpoints, preempted_by="a")),
        priooh.JobClass("d", 0.02, 1, restarts),
        priooh.JobClass("e", 0.02, 1, priooh.NonPreemptive(warmup=0.1)),
    )
