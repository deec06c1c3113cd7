"""What series, limits and roots of the formulas show."""

from derivations.pages import PAPER, article, formulas, section
from priooh import Exponential, Formula, JobClass, Model, PauseResume, Unknown


def small_overhead() -> list[Formula]:
    def rule(k: int) -> PauseResume:
        return PauseResume(Unknown(f"C{k}", scale="c"), Unknown(f"D{k}", scale="c"))

    model = Model(JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), rule(k)) for k in (1, 2))
    return [model.response_time(k).mean().series("c") for k in (1, 2)]


def heavy_traffic() -> Formula:
    model = Model.generic(2)
    (largest,) = (model.load() - 1).solve("lambda2")
    return ((1 - model.load()) * model.response_time(2).mean()).limit("lambda2", largest)


def exponential(rule: PauseResume | str) -> Model:
    sizes = Exponential(rate="mu1"), Exponential(rate="mu2")
    return Model([JobClass("c1", "lambda1", sizes[0]), JobClass("c2", "lambda2", sizes[1], rule)])


def break_even(*classes: int) -> list[Formula]:
    def cost(model: Model) -> Formula:
        return sum(model.classes[k - 1].rate * model.response_time(k).mean() for k in classes)

    return (cost(exponential(PauseResume("c"))) - cost(exponential("none"))).solve("c")


def largest_rate(rule: PauseResume) -> list[Formula]:
    return (exponential(rule).load() - 1).solve("lambda1")


def document() -> str:
    return article(
        "Small overheads, heavy traffic, and where preemption breaks even",
        rf"""The model is that of {PAPER}, with two classes, in the notation of \texttt{{paper\_model.tex}}. Each result
comes from the mean response times or the load, by \texttt{{series}}, \texttt{{limit}} or \texttt{{solve}}.""",
        section("The cost of a small pause and resume"),
        r"""Let the pause be $c\,C_2$ and the resume $c\,D_2$, for any distributions. To first order in $c$,
class 1 pays only for the mean pause: it seldom meets a resume. Class 2 pays for both, and only through their means.
The loads here are those without overhead.""",
        *map(formulas, small_overhead()),
        section("Heavy traffic"),
        r"""As $\lambda_2$ grows to $\lambda_2^*$, at which $\rho = 1$, the product $(1 - \rho)\,\mathbb{E}[T_2]$
tends to""",
        formulas(heavy_traffic()),
        section("The pause at which preemption breaks even"),
        r"""The sizes are exponential with rates $\mu_1$ and $\mu_2$, the pause is a fixed $c$, and there is no resume.
Class 1 itself is no better off than without preemption at""",
        *map(formulas, break_even(1)),
        r"""For the mean over all jobs the equation is a cubic. It has a root in the stable region if
$\mu_1 > \mu_2$:""",
        *map(formulas, break_even(1, 2)),
        section("The largest stable rate"),
        r"With the same sizes and pause, the queue is stable up to",
        *map(formulas, largest_rate(PauseResume("c"))),
        r"An exponential resume of mean $r$ fails more often as $\lambda_1$ grows, which makes the load quadratic:",
        *map(formulas, largest_rate(PauseResume("c", Exponential(mean="r")))),
    )
