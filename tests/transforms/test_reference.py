import pytest
import sympy as sp

from tests.support.models import EXPECTED, reference


@pytest.mark.parametrize("name", EXPECTED)
def test_loads_and_moments(name):
    model, expected = reference(name), EXPECTED[name]
    for k, (load, moments) in enumerate(zip(expected["loads"], expected["moments"], strict=True), 1):
        time = model.response_time(k)
        assert float(model.load(k)) == pytest.approx(load, rel=1e-10)
        assert [float(time.moment(m)) for m in (1, 2, 3)] == pytest.approx(list(map(float, moments)), rel=1e-10)
    for k, moments in enumerate(expected.get("number_in_system", ()), 1):
        assert [float(model.number_in_system(k).moment(m)) for m in (1, 2)] == pytest.approx(moments, rel=1e-10)


def test_exact_input_gives_exact_output():
    assert reference("two-classes").response_time(1).mean().expr == sp.Rational(37, 25)
    mean = reference("fixed-times").response_time(1).mean().expr
    assert not mean.atoms(sp.Float)
    assert float(mean) == pytest.approx(0.8077981173274, rel=1e-12)


@pytest.mark.parametrize("name", ["fixed-times", "mixed-rules", "repeat-different", "warmup-cooldown"])
def test_central_moments_and_cumulants_follow_from_raw_ones(name):
    model = reference(name)
    for time in (model.response_time(3), model.extra_work(2), model.number_in_system(2), model.busy_period(3, below=3)):
        m1, m2, m3, m4 = (float(time.moment(m)) for m in (1, 2, 3, 4))
        fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        assert float(time.moment(1, "central")) == 0
        assert float(time.variance()) == pytest.approx(m2 - m1**2, rel=1e-11)
        assert float(time.moment(3, "cumulant")) == pytest.approx(m3 - 3 * m1 * m2 + 2 * m1**3, rel=1e-10)
        assert float(time.moment(4, "central")) == pytest.approx(fourth, rel=1e-10)
        assert float(time.moment(4, "cumulant")) == pytest.approx(fourth - 3 * (m2 - m1**2) ** 2, rel=1e-10)
