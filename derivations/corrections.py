"""Where we differ from the paper as printed. Its formulas are implemented here as they stand."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derivations.pages import PAPER, article, section, table
from priooh import Distribution, FromLST, JobClass, Model, RepeatDifferent
from priooh._classes.job_class import class_engine
from priooh._output.tex_line_breaks import Printer
from priooh._rules.users_rule import rule_engine
from tests.support.markov import Chain
from tests.support.models import reference

s = sp.Symbol("s", positive=True)


def printed_probabilities(model: Model, k: int, slope: dict[int, sp.Expr], d: dict[int, sp.Expr]) -> Iterator[tuple]:
    """The lemma's rows as (letter, i, j, probability). `d[j]` is D_j(λ_{<j}), and `slope[j]` is minus its slope."""
    n, rate = len(model.classes), {i: c.rate for i, c in enumerate(model.classes, 1)}
    rho, size = {i: model.load(i).expr for i in rate}, {i: model.effective_size(i).mean().expr for i in rate}
    idle, above = 1 - sum(rho.values()), 1 - sum(rho[i] for i in range(1, k))
    through = above - rho[k]
    yield "h", None, None, idle * above / through
    for i in range(1, k):
        yield "a", i, None, idle * rho[i] / through
    for j in range(k + 1, n + 1):
        rule, sigma, odds = model.classes[j - 1].preemption, model.original_load(j).expr, (1 - d[j]) / d[j]
        pause, failed = rule.pause.mean(), (rule.resume.mean() - slope[j]) / (1 - d[j])
        yield "f", None, j, sigma * above / through
        yield "g", None, j, sigma * odds * above / through
        for i in range(1, j):
            job, letters = (size[i], "bd") if i < k else (0, "ce")
            yield letters[0], i if i < k else None, j, rate[i] * sigma * (pause + job) / through
            yield letters[1], i if i < k else None, j, rate[i] * sigma * odds * (failed + pause + job) / through


def surplus(n: int, k: int) -> tuple[sp.Expr, sp.Expr]:
    """By how much the printed probabilities exceed 1 in a generic model, and the closed form that we print."""
    model = Model.generic(n)
    inputs = {p.name: p for j in range(2, n + 1) for p in model.load(j).expr.free_symbols}
    d, slope = {j: inputs[f"LD{j}"] for j in range(2, n + 1)}, {j: sp.Symbol(f"slope{j}") for j in range(2, n + 1)}
    total = sum(row[-1] for row in printed_probabilities(model, k, slope, d))
    rates = [c.rate for c in model.classes]
    closed = sum(
        model.original_load(j).expr * (1 - d[j] - sum(rates[: j - 1]) * slope[j]) / d[j] for j in range(k + 1, n + 1)
    )
    return total - 1, closed / (1 - sum(model.load(i).expr for i in range(1, k + 1)))


def printed_lemma(model: Model, k: int, without: str = "") -> tuple[sp.Expr, float]:
    """The sum of the printed probabilities, and the slope at 0 of the main theorem's transform."""
    d, slope, succeeded, failed = {}, {}, {}, {}
    for j in range(k + 1, len(model.classes) + 1):
        rate, resume = sum(c.rate for c in model.classes[: j - 1]), model.classes[j - 1].preemption.resume.lst(s)
        later = resume.subs(s, s + rate)
        d[j], slope[j] = later.subs(s, 0), -later.diff(s).subs(s, 0)
        succeeded[j], failed[j] = FromLST(later / d[j], s), FromLST((resume - later) / (1 - d[j]), s)

    def mean(letter: str, i: int | None, j: int | None) -> float:
        starts: list[int | Distribution] = [i] if i else []
        starts += [model.classes[j - 1].preemption.pause] if j else []
        starts += [failed[j]] if letter in "de" else []
        if letter == "h":
            return 0
        period = model.busy_period(*starts, below=k)
        rest = succeeded[j].moment(2) / (2 * succeeded[j].mean()) if letter == "g" else 0
        return float(period.mean() + rest if letter in "fg" else period.excess().mean())

    rows = [row for row in printed_probabilities(model, k, slope, d) if row[0] not in without]
    total = sum(row[-1] for row in rows)
    queueing = float(model.response_time(k).mean() - model.extra_work(k).mean())
    return total, float(total) * queueing + sum(float(p) * mean(letter, i, j) for letter, i, j, p in rows)


def chain(model: Model) -> Chain:
    """The scheduling rules' own Markov chain, for a model with Erlang distributions."""

    def described(c: JobClass) -> dict:
        distributions = {
            field: [(1, int(distribution.shape), float(distribution.moment(1)))]
            for field, distribution in class_engine(c).distributions
            if not distribution.is_zero
        }
        return {"rate": float(c.rate), "rule": rule_engine(c.preemption).title, **distributions}

    return Chain([described(c) for c in model.classes], 40 if len(model.classes) == 2 else 20)


def lemma_table(jobs: int) -> str:
    rows = []
    for name, classes in (("two-classes", [1]), ("three-classes", [1, 2]), ("fixed-times", [1, 2])):
        model = reference(name)
        check = model.simulate(jobs, seed=1) if name == "fixed-times" else chain(model)
        for k in classes:
            total, printed = printed_lemma(model, k)
            if isinstance(check, Chain):
                other = f"{check.response_moments(k - 1)[0]:.5f}"
            else:
                found = check.response_time(k).mean()
                other = rf"${found.value:.4f} \pm {found.high - found.value:.4f}$"
            rows.append(
                [name, str(k), f"{float(total):.5f}", f"{printed:.5f}", f"{model.response_time(k).mean():.5f}", other]
            )
    return table("lcrrrr", ["Model", "$k$", "Sum", "Printed", "Corrected", "Independent"], *rows)


def extension_table() -> str:
    def row(what: str, printed: float, corrected: object, other: float) -> list[str]:
        return [what, *(f"{float(value):.5f}" for value in (printed, corrected, other))]

    def second_load(found: Chain) -> float:
        return sum(found.share(activity, 1) for activity in ("size", "pause", "resume", "warmup", "cooldown"))

    stopped, again, warm = (
        reference(name) for name in ("interruptible-resume", "interruptible-resume-repause", "warmup-cooldown")
    )
    first, second, _ = warm.classes
    # The printed warm-up factor, in which G and F have changed places.
    g, f = second.preemption.warmup.lst(s), second.preemption.cooldown.lst(s)
    factor = g * f.subs(s, s + first.rate) / (1 - g * (f - f.subs(s, s + first.rate)))
    exchanged = reference("three-classes").load(2) - second.rate * factor.diff(s).subs(s, 0)
    repeat = Model(replace(c, preemption=RepeatDifferent()) for c in reference("three-classes").classes)
    # The printed chain for one higher-priority class, at θ = 0 and z = 1.
    d = reference("by-preemptor").classes[1].preemption.resume.lst(first.rate)
    stopped_chain = chain(stopped)
    return table(
        "lrrr",
        ["Quantity", "Printed", "Corrected", "Independent"],
        row(r"1. $\rho_2$, interruptible-resume", again.load(2), stopped.load(2), second_load(stopped_chain)),
        row(
            r"1. $\mathbb{E}[T_1]$, interruptible-resume",
            printed_lemma(again, 1, "deg")[1],
            stopped.response_time(1).mean(),
            stopped_chain.response_moments(0)[0],
        ),
        row(
            r"2. $\mathcal{O}_2(0, 1)$, by-preemptor",
            d / (1 - (d - 1)),
            reference("by-preemptor").chain_transform(2, 0, [1] * 3),
            1,
        ),
        row(r"3. $\rho_2$, warmup-cooldown", exchanged, warm.load(2), second_load(chain(warm))),
        row(
            r"4. $\mathbb{E}[T_2]$, repeat-different",
            repeat.response_time(2).mean() - repeat.extra_work(2).mean(),
            repeat.response_time(2).mean(),
            chain(repeat).response_moments(1)[0],
        ),
    )


OPENING = rf"""
\sloppy This project rests on {PAPER}. The method is the authors': the job joint transform, its busy periods, and the
reduction to an M/G/1 queue with setup. All of that stands, as do the loads and the stability condition. In
implementing it we met one lemma, and some formulas among the extensions, that disagree with the scheduling rules
as we read them. This note records what we use in their place. Its notation is that of \texttt{{paper\_model.tex}}.
"""
LEMMA = r"""
Rows (d) and (e) of the lemma count a failed resume $D^{(1)}_j$ from its start. But its part before the first
higher-priority arrival is already counted by row (g), so the eight probabilities add up to more than 1. With
$d_j = \widetilde{D}_j(\lambda_{<j})$, the surplus is
\[ \frac{1}{1 - \rho_{\le k}} \sum_{j>k} \frac{\sigma_j}{d_j}
   \Bigl(1 - d_j - \lambda_{<j}\, \mathbb{E}[D_j e^{-\lambda_{<j} D_j}]\Bigr). \]
The script checks this symbolically against the printed rows. The bracket is the probability of two or more
higher-priority arrivals during a resume. So the lemma and the main theorem are right as printed for the lowest-priority
class, and when there is no resume overhead. For class 1 of the model two-classes, the probabilities add up to $%s$.

The correction is to use $D^{\mathrm{rem}}_j$, what is left of a failed resume after its first higher-priority arrival.
It replaces $D^{(1)}_j$ in the distributions and the probabilities of rows (d) and (e). Row (g) keeps its probability,
and its distribution becomes $B_{<k}(D^{\mathrm{rem}}_j + C_j)$, which also counts the higher-priority jobs that arrive
during that rest.

The table gives the printed probabilities' sum, and $\mathbb{E}[T_k]$ in three ways. The independent value is from
the Markov chain of the scheduling rules, or else from a simulation of $10^7$ jobs with its 95\%% interval. The models
are in \texttt{tests/reference}.
"""
EXTENSIONS = r"""
\begin{enumerate}
\item \emph{Preemptible resumes.} The text says that no second pause follows an interrupted resume, while the
formula charges one; we offer both readings. Setting rows (d), (e) and (g) to 0 loses the probability of arriving
during a resume.
\item \emph{Overhead by preempting class.} The term for a failed resume has its sign reversed, so the chain's
transform is not 1 at $\theta = 0$, $z = 1$. Also, the preemptor's mark $z_i$ belongs with its own chain.
\item \emph{Warm-up and cool-down.} $G$ and $F$ have changed places, and $\lambda_{\ge k}(1 - z)$ should read
$\lambda_{\ge k}(1 - z_{\ge k})$.
\item \emph{Preempt-repeat.} $X^*$ is said to be 0, but it still holds the rest of a higher-priority busy period.
\end{enumerate}
\texttt{extensions.tex} has the formulas that we use. The independent values below are from the Markov chain, but
for the 1, which every transform has at 0. The last row uses the rates and sizes of three-classes.
"""


def document(jobs: int = 10_000_000) -> str:
    found, closed = surplus(2, 1)
    assert sp.cancel(found - closed) == 0
    total = Printer().whole(printed_lemma(reference("two-classes"), 1)[0])
    return article(
        "Where we differ from the paper as printed",
        OPENING,
        section("The lemma on extra work"),
        LEMMA % total,
        lemma_table(jobs),
        section("The extensions"),
        EXTENSIONS,
        extension_table(),
    )
