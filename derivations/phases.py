"""The phase argument, and the transforms of each part of a rule."""

import sympy as sp

from derivations.any_class import AnyClass, K
from derivations.pages import PAPER, article, formulas, section
from priooh import Checkpoints, JobClass, Model, PauseResume, RepeatDifferent, RepeatIdentical, Unknown
from priooh._rules.chain import chain_of
from priooh._rules.job import MarkedJob
from priooh._rules.notation import IN_BUSY_PERIOD
from priooh._rules.settings import CHAINS, RuleSettings
from priooh._symbolic.definitions import Argument
from priooh._transforms.fixed_point import U

OPENING = rf"""
This goes beyond {PAPER}, which has none of these rules. The notation is that of \texttt{{extensions.tex}}: a rule
is a pair $(\mathcal{{J}}_k, K_k)$, marks come at rate $u$, and unmarked higher-priority jobs at rate $w$. The tests
check each part against simulation, and against the Markov chain where that can express it.
"""
ARGUMENT = r"""
Class $k$ delays a higher-priority job only from the moment that the first one arrives until the server is handed over.
So $K_k$ is a sum over the phases that start with no higher-priority job waiting. Let $\Lambda = \lambda_{<k}$, and let
$Y$ be the transform of what must still pass after the phase: the pause, or after a job's last phase the cool-down.
A state that takes a share $p$ of the time, and in which a first arrival finds a rest with transform $X$, adds
$p\,(u X + \Lambda (1 - X))$.

An \emph{exposed} phase stops at that arrival, so $X = Y$. A \emph{protected} phase $V$ runs to its end. If $r$ of
them start in a unit of time, then $p = r\,(1 - \widetilde{V}(\Lambda)) / \Lambda$ and
$p X = r\,Y\,(\widetilde{V}(u) - \widetilde{V}(\Lambda)) / (\Lambda - u)$, so they add
\[ r\,\bigl(1 - \widetilde{V}(\Lambda) + (\widetilde{V}(\Lambda) - \widetilde{V}(u))\,Y\bigr). \]
Each preemption also starts one chain of pauses and resumes, whose resumes are phases too. Nothing in this depends
on what the other phases are, and $\mathcal{J}_k$ is a product over them. A rule is therefore any \emph{work}, with
any \emph{chain} and any \emph{warm-up and cool-down}, which \texttt{extensions.tex} describes.
"""
CHAIN = r"""
$\mathcal{O}_k$ is the joint transform of one chain. With the chains that they start, a unit share of exposed work
adds $K^{e}$ to $K_k$, and one protected phase $V_k$ in a unit of time adds $K^{p}$.
"""
STEPS = r"""
For a step $q$ write $S_k = M_k q + L_k$, with $M_k$ whole and $0 < L_k \le q$. They are constants for a fixed size,
and independent for an exponential one. $Z_k$ is one step, and $H_k$ one checkpoint. For a minimum run $m$, $Z_k = m$;
the head $A_k$ is the size given $S_k \le m$, and the rest $E_k$ is $S_k - m$ given $S_k > m$. At the rate
$\lambda_{<k}$, $L_k$ and $E_k$ stand under their names as inputs, \textit{Slast} and \textit{Srest}.
For brevity the formulas have a pause and no resume; any other chain puts in its own
$\mathcal{O}_k$, $K^{e}$ and $K^{p}$.
"""
THRESHOLDS = r"""
Let only the classes of higher priority than $\tau \le j$ preempt class $j$, and let its job, once started, go before
all others. Then $w$ and $\Lambda$ in $\mathcal{J}_j$ and $K_j$ are taken over those classes, and its residence time
is taken at $\eta_\tau$. A class $k$ with $\tau \le k < j$ waits for the whole job, so it sees
$K_j = \lambda_j (1 - b_j(u))$. With $\tau = 1$ the class is non-preemptive.
"""
PAUSE, RESUME = Unknown(f"C{K}"), Unknown(f"D{K}")
WORKS = {
    "Restart with a new size": RepeatDifferent(PAUSE),
    "Restart with the same size": RepeatIdentical(PAUSE),
    "A quantum": PauseResume(PAUSE, quantum="q"),
    "Checkpoints": PauseResume(PAUSE, checkpoint=Checkpoints("q", Unknown(f"H{K}"))),
    "A minimum run, and a new size": RepeatDifferent(PAUSE, min_run="m"),
    "A minimum run, and the same size": RepeatIdentical(PAUSE, min_run="m"),
}


def following(rule: object) -> AnyClass:
    rules = ["pause-resume"] * (K - 1) + [rule]
    return AnyClass(Model(JobClass(f"c{k}", f"lambda{k}", Unknown(f"S{k}"), r) for k, r in enumerate(rules, 1)))


def chain(name: str) -> str:
    general, part = following(PauseResume()), chain_of(RuleSettings(pause=PAUSE, resume=RESUME, chain=name))
    job = MarkedJob(U, Argument("w"), general.place, context=IN_BUSY_PERIOD)
    return general.equations(
        {
            r"\mathcal{O}_{k}": part.transform(job, job.marks),
            "K^{e}": part.exposed_blocking(job, sp.S.One),
            "K^{p}": part.protected_blocking(job, job.time("V", Unknown(f"V{K}"))),
        }
    )


def document() -> str:
    parts = [OPENING, section("The phase argument"), ARGUMENT, section("Chains"), CHAIN]
    for name in CHAINS:
        parts += [rf"\subsection*{{\texttt{{{name}}}}}", chain(name)]
    parts += [section("Work"), STEPS]
    for title, rule in WORKS.items():
        parts += [rf"\subsection*{{{title}}}", following(rule).transforms()]
    fixed = JobClass("c2", "lambda2", "s", PauseResume("c", quantum="q"))
    example = Model([JobClass("c1", "lambda1", Unknown("S1")), fixed]).response_time(1).mean()
    parts += [section("Thresholds"), THRESHOLDS, section("An example")]
    parts += ["Above a class with a fixed size $s$, a quantum $q$ and a pause $c$,", formulas(example)]
    return article("Rules made of phases", *parts)
