"""The paper's model where it simplifies."""

from derivations.any_class import AnyClass, N, renamed
from derivations.pages import PAPER, article, formulas, section
from priooh import Deterministic, Exponential, JobClass, Model, PauseResume, Unknown
from priooh._output import latex
from priooh._symbolic.view import EquationSheet

SHARED = ("rho",)  # as in paper_model.tex


def any_class(*overheads: str) -> AnyClass:
    def rule(k: int) -> PauseResume:
        return PauseResume(**{field: Unknown(f"{'C' if field == 'pause' else 'D'}{k}") for field in overheads})

    return AnyClass(Model(JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), rule(k)) for k in range(1, N + 1)))


def two_classes(sizes: list, pause: object, resume: object) -> str:
    model = Model(
        [JobClass("c1", "lambda1", sizes[0]), JobClass("c2", "lambda2", sizes[1], PauseResume(pause, resume))]
    )
    return formulas(model.response_time(1).mean(), model.response_time(1).variance(), words=False)


def changed(general: AnyClass) -> str:
    """The definitions through which the overhead enters the general mean."""
    rows = [row for row in general.sheet("mean")[0].main if row.name.name.startswith(("K", "omega", "f_"))]
    return renamed(latex.block(EquationSheet(rows, [], []), breakable=True))


def document() -> str:
    return article(
        "Special cases of pauses and resumes",
        rf"The model is that of {PAPER}. The notation is that of \texttt{{paper\_model.tex}}, and $\rho < 1$.",
        section("No overhead: the classical formulas"),
        any_class().block("mean", "variance", without=SHARED),
        section("Pause only"),
        "No resume can fail, so only moments enter, and the paper's lemma holds as printed. In the general mean,",
        changed(any_class("pause")),
        section("Resume only"),
        "Resumes can fail, so the resume's transform at the preemption rate enters too:",
        changed(any_class("resume")),
        section("Two classes with exponential times"),
        r"The sizes have rates $\mu_1$ and $\mu_2$. The pause has mean $c$, and the resume has mean $r$.",
        two_classes([Exponential(rate="mu1"), Exponential(rate="mu2")], Exponential(mean="c"), Exponential(mean="r")),
        section("Two classes with deterministic times"),
        "The sizes are $s_1$ and $s_2$, the pause is $c$, and the resume is $r$.",
        two_classes([Deterministic("s1"), Deterministic("s2")], Deterministic("c"), Deterministic("r")),
    )
