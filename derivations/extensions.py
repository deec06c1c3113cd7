"""Each extension: its transforms, its load and its mean."""

import sympy as sp

from derivations.any_class import AnyClass, N
from derivations.pages import PAPER, article, formulas, section, transforms
from priooh import JobClass, Model, PauseResume, StateDependent, Unknown
from priooh._model import analysis_of
from priooh._rules.job import MarkedJob
from priooh._symbolic.definitions import Argument, define_input
from priooh._transforms.fixed_point import THETA, U

OPENING = rf"""
These are the systems in the section on extensions of {PAPER}, in the notation of \texttt{{paper\_model.tex}}.
A preemption rule is a pair of transforms. The job joint transform $\mathcal{{J}}_k$ gives the load and the busy
periods, and $K_k$ is what the class adds to the wait of higher-priority ones. Whatever the rules,
\[ \widetilde{{T}}_k(\theta) = \widetilde{{V}}_k \cdot
   \frac{{(1 - \rho)\,\eta_k + \sum_{{j>k}} K_j(\eta_k)}}{{\eta_k - \psi_{{\le k}}(\eta_k)}}, \]
where the residence time $V_k$ has transform $b_k(\eta_k)$ unless it is given. The means below are for a stable
queue whose classes all follow one rule. To mix rules, take each class's $\mathbb{{E}}[R_i]$, $\beta_{{i,2}}$ and
$K_{{j,2}}$ from its own section; the last is 0 for the repeat rules. Where $\lambda_{{<k}} = 0$, take the limit.
With $x = \lambda_{{<k}}$, we write
\[ I_{{a,b}}[V] = \mathbb{{E}} \int_0^V t^a (V - t)^b e^{{-x (V - t)}}\,dt. \]
"""
SHARED = ("lam", "rho", "sigma", "m_", "kappa")  # as in paper_model.tex
RULES = {
    "interruptible-resume": (
        "Interruptible resumes",
        "A higher-priority arrival stops a resume at once, and a new resume is drawn later.",
    ),
    "interruptible-resume-repause": (
        "Interruptible resumes, with another pause",
        "Likewise, but a pause follows the stopped resume.",
    ),
    "repeat-different": ("Preempt-repeat-different", "A preempted job starts again with a new size."),
    "repeat-identical": (
        "Preempt-repeat-identical",
        r"A preempted job starts again with the same size. $\mathbb{E}[R_k^m]$ is finite only where "
        r"$\mathbb{E}[e^{m \lambda_{<k} S_k}]$ is.",
    ),
    "none": ("Non-preemptive classes", "A job that has started runs to its end. The mean is Cobham's formula."),
}
WARMUP = r"""
A job starts with a warm-up $G_k$. A higher-priority arrival makes it fail: a cool-down $F_k$ follows, and later a new
warm-up. The job leaves when its work ends, and a last cool-down then occupies the server.
"""
BY_PREEMPTOR = r"""
When class $i$ preempts class $j$, the pause and resume are $C_{j,i}$ and $D_{j,i}$. The first higher-priority arrival
during a resume decides the next pair. Now $K_j$ depends on the class $k$ that waits. We show class $j = 3$, with
$w = \lambda_1 z_1 + \lambda_2 z_2$, as class $k = 2$ sees it; there $z_1 = b_1(u)$, $z_2 = 1$ and
$\theta = u - \psi_{<2}(u)$. More classes only lengthen the sums.
"""
STATE_DEPENDENT = r"""
While the server works for class $k$, class $i$ arrives at rate $\lambda_{ki}$. Then
\[ \mathcal{J}_k = \widetilde{S}_k\Bigl(\theta + \sum_i \lambda_{ki} (1 - z_i)\Bigr), \qquad
   M_{ki} = \lambda_{ki} \mathbb{E}[S_k], \]
and the queue is stable when $M$ has spectral radius below 1. The fixed point $b = \mathcal{J}(\theta, b)$ stays a
vector, and each of its derivatives at 0 solves a linear system in $I - M$. We have no formula for response time.
For two classes, whose rates at the idle queue are $\lambda_1$ and $\lambda_2$:
"""


BATCHES = r"""
The paper says that its busy periods hold for batches and for slots, and goes no further. Let $\lambda_i$ still count
jobs, and let a batch have the pgf $G_i$ and the mean $\mathbb{E}[n_i]$, so that batches come at rate
$\nu_i = \lambda_i / \mathbb{E}[n_i]$. Put $\nu_i (1 - G_i(z_i))$ for $\lambda_i (1 - z_i)$ in $u$ and $\psi$, and
$\nu_i G_i(z_i)$ for $\lambda_i z_i$ in $w$. Every rule keeps its $\mathcal{J}$ and $K$. The quotient above is then
the wait of a batch's first job, and each job ahead in the batch adds a busy period:
"""
SLOTS = r"""
At the end of each slot class $i$ gets a batch with probability $\nu_i$, so its arrivals have the pgf
$A_i(z) = 1 - \nu_i + \nu_i G_i(z)$. This is continuous time with a quantum of 1, protected idle slots, and
$-\log A_i(z_i)$ for $\lambda_i (1 - z_i)$. The logarithms cancel, which leaves a pgf in $e^{-\theta}$. For one class,
"""


def in_batches(slotted: bool) -> list[str]:
    classes = (JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), batch=Unknown(f"n{k}")) for k in range(1, 3 - slotted))
    time = Model(classes, slotted=slotted).response_time(2 - slotted)
    return [time.transform.latex(), "Its mean is", formulas(time.mean().simplify() if slotted else time.mean())]


def rule(general: AnyClass) -> list[str]:
    return [
        general.transforms(),
        r"The load is $\rho_k = \lambda_k \mathbb{E}[R_k]$, and",
        general.block("mean", without=SHARED),
    ]


def with_warmup() -> Model:
    def costs(k: int) -> PauseResume:
        return PauseResume(Unknown(f"C{k}"), Unknown(f"D{k}"), warmup=Unknown(f"G{k}"), cooldown=Unknown(f"F{k}"))

    return Model(JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), costs(k)) for k in range(1, N + 1))


def by_preemptor() -> list[str]:
    pause, resume = ({f"c{i}": Unknown(f"{letter}3{i}") for i in (1, 2)} for letter in "CD")
    plain = [JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}")) for k in (1, 2)]
    model = Model([*plain, JobClass("c3", "lambda3", Unknown("S3"), PauseResume(pause, resume))])
    place = analysis_of(model).queue.ranked[3]
    job = MarkedJob(U, Argument("w"), place, lambda i: Argument(f"z{i}"), THETA, 2)
    named = {r"\mathcal{J}_{3}": place.rule.job_transform(job), "K_{3}(u)": place.rule.blocking(job)}
    blocks = [
        transforms(named, {s: define_input(s.label) for s in (place.original_load, place.preemption_rate)}),
        "If the two higher-priority classes have no overhead,",
        formulas(model.load(3), model.response_time(2).mean()),
    ]
    return [block.replace("_{31}", "_{3,1}").replace("_{32}", "_{3,2}") for block in blocks]


def state_dependent() -> str:
    def rate(i: int) -> StateDependent:
        return StateDependent(idle=f"lambda{i}", during={f"c{k}": sp.Symbol(f"lambda{k}{i}") for k in (1, 2)})

    model = Model(JobClass(f"c{i}", rate(i), Unknown(f"S{i}")) for i in (1, 2))
    return formulas(model.busy_period(1).mean(), model.load())


def document() -> str:
    parts = [OPENING]
    for name, (title, words) in RULES.items():
        parts += [section(title), words, *rule(AnyClass(Model.generic(N, name)))]
    parts += [section("Warm-up and cool-down"), WARMUP, *rule(AnyClass(with_warmup()))]
    parts += [section("Overhead by preempting class"), BY_PREEMPTOR, *by_preemptor()]
    parts += [section("State-dependent arrival rates"), STATE_DEPENDENT, state_dependent()]
    parts += [section("Batch arrivals"), BATCHES, *in_batches(False), section("Slotted time"), SLOTS, *in_batches(True)]
    return article("The extensions", *parts)
