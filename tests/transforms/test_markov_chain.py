import pytest

from tests.support.markov import Chain
from tests.support.models import model_of, random_classes

CUT = {2: 20, 3: 13, 4: 10}
TOLERANCE = {2: 1e-9, 3: 1e-6, 4: 1e-5}  # what cutting the chain costs
CASES = [(n, seed, False) for n in CUT for seed in (0, 1)]
CASES += [(n, seed, True) for n, count in ((2, 10), (3, 8), (4, 4)) for seed in range(count)]


@pytest.mark.parametrize(("n", "seed", "mixed"), CASES)
def test_random_model(n, seed, mixed):
    classes = random_classes(seed, n, mixed)
    chain, model, tolerance = Chain(classes, CUT[n]), model_of(classes), TOLERANCE[n]
    for k in range(n):
        time, count = model.response_time(k + 1), model.number_in_system(k + 1)
        assert [float(time.moment(m)) for m in (1, 2, 3)] == pytest.approx(chain.response_moments(k), rel=tolerance)
        assert float(count.moment(3)) == pytest.approx(chain.probabilities @ chain.jobs(k) ** 3, rel=tolerance)
        assert count.ccdf(1) == pytest.approx(chain.probabilities @ (chain.jobs(k) > 1), abs=1e-8)
        assert float(model.pause_load(k + 1)) == pytest.approx(chain.share("pause", k), rel=tolerance)
        assert float(model.resume_load(k + 1)) == pytest.approx(chain.share("resume", k), rel=tolerance)
    assert float(model.load()) == pytest.approx(1 - chain.probabilities[0], rel=tolerance)


def test_the_random_models_cover_every_rule_that_the_chain_can_express():
    seen = set()
    for n, seed, mixed in CASES:
        for job_class in random_classes(seed, n, mixed)[1:]:
            seen |= {job_class["rule"], *job_class, type(job_class.get("pause")).__name__}
    assert seen >= {"none", "repeat-different", "interruptible-resume", "interruptible-resume-repause"}
    assert seen >= {"pause-resume", "warmup", "cooldown", "tuple", "threshold"}
