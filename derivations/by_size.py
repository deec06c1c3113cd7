"""Scheduling by size: the argument, and the formulas for an unknown size and for two sizes."""

from derivations.pages import PAPER, article, formulas, section, table
from priooh import JobClass, Mixture, Model, PauseResume, Unknown

OPENING = rf"""
{PAPER} name dynamic priority as their next step. This page takes that step for every policy under which a job's rank
never rises. The notation is that of \texttt{{paper\_model.tex}} and \texttt{{phases.tex}}: marks come at rate $u$, a
chain of pauses $C$ and resumes $D$ has the joint transform $\mathcal{{O}}$, and $K$ is what a class adds to the wait
of higher-priority ones. Without overhead the results are those of L.~Schrage and L.~Miller, \emph{{The Queue M/G/1 with
the Shortest Remaining Processing Time Discipline}} (1966). For a fixed pause and no resume, the paper credits the mean
to Goerg (1986).
"""
MODEL = r"""
The jobs of one class arrive as a Poisson process of rate $\lambda$. Each has a size $s$ and an estimate $e$, and these
pairs are independent of one another. A job that has not started has the \emph{rank} $e$. With the margin $\delta$, one
that has done the work $t$ has the rank $e - \delta - t$ under \texttt{srpt}, $e - \delta$ under \texttt{psjf}, and
$-\infty$ under \texttt{sjf}. The least rank goes first. Among equals a started job goes first, and then the earlier
arrival. A job is preempted by higher-priority classes, and by a job of its own class whose estimate is less than its
rank. Overhead does not change a rank. A class that is never preempted, or only by the classes that it names in
\texttt{preempted\_by}, is under \texttt{sjf} whatever its discipline.
"""
THRESHOLD = r"""
\textbf{One job.} Take a job $J$ with the rank $r$, and a job $J'$ that arrives and preempts it. The rank of $J$ stays
$r$ until it works again, while that of $J'$ starts below $r$ and never rises. So $J$ resumes exactly when $J'$, and all
that arrives meanwhile with an estimate below $r$, is done. Jobs that were waiting have ranks of at least $r$, and take
no part. While its rank is $r$, then, $J$ is just a job of the paper's model, and the arrivals that preempt it have the
rate
\[ \Lambda(r) = \lambda_{<k} + \lambda\,\mathbb{P}(e < r). \]
By the paper's argument for the job transform, a length $\ell$ of work at this rank passes unmarked, with all its
chains, with the probability $e^{-\ell\,a(r; u)}$, where \[ a(r; u) = u + w\,(1 - \mathcal{O}(u, w)), \qquad w =
\Lambda(r) - \psi(r; u). \] Here $w$ is the rate of the preempting arrivals that are not marked. A chain ends when the
job works again, and the arrivals after that are independent of those before. So the lengths of work multiply, and the
busy period that a job starts has the transform \[ b(s, e; u) = \exp\Bigl(-\int_0^s a(r(t); u)\,dt\Bigr), \] where
$r(t)$ is its rank after the work $t$. We mark each arrival with the probability that its own busy period is marked,
which gives \[ \psi(r; u) = \psi_{<k}(u) + \lambda\,\mathbb{E}\bigl[1 - b(s, e; u);\ e < r\bigr]. \] This is no circle.
The value $\psi(r; u)$ needs $b$ only for estimates below $r$, and those jobs have only ranks below $r$. With finitely
many estimates it is the paper's triangular system, in which each estimate is a class. A job's work is then a sequence
of \emph{stages}, each under one preemption threshold. With one stage it is \texttt{preempted\_by}. If the estimates
have a density, the same equation is one of Volterra's kind in $r$. We take it as the limit of ever more classes, and do
not prove that limit; the tests compare it with simulation.

\textbf{The residence time.} At the rank $r$, only the arrivals with estimates below $r$ delay the job. Their busy
periods turn $u$ into the root $\eta(r)$ of $\eta = \theta + \psi(r; \eta)$. Each rank has its own root, so
\[ \widetilde{V}(s, e; \theta) = \exp\Bigl(-\int_0^s a\bigl(r(t); \eta(r(t))\bigr)\,dt\Bigr). \]
"""
WAIT = r"""
Tag a job with the estimate $x$. Until it starts, its rank stays $x$. It waits for higher-priority classes, for jobs
with a lesser estimate, for earlier jobs with the same one, and for whatever else has a rank of at most $x$. So it sees
the paper's queue, in which the jobs with $e > x$ are classes of lower priority. Such a job $J$ gets the server at a
rank above $x$ only when no job of a rank up to $x$ is present. It therefore blocks the tagged job in two ways.

\emph{While its rank $r$ is above $x$}, its work is an exposed phase in the sense of \texttt{phases.tex}. A unit of it
adds $K^{e}(r; u)$, the blocking of its chain at the rate $\Lambda(r)$. For the paper's chain, that is
\[ K^{e}(r; u) = u\,\widetilde{C}(u) + \Lambda(r)\,\frac{1 -
\widetilde{C}(u)\,\widetilde{D}(u)}{\widetilde{D}(\Lambda(r))}. \] The rate is $\Lambda(r)$ and not $\Lambda(x)$,
because each arrival below $r$ starts a chain, and the tagged job cannot interrupt that chain whoever started it.

\emph{Once its rank is at most $x$}, the tagged job cannot preempt it any more. This \emph{last stretch} begins with
nothing of a rank up to $x$ waiting. It is thus like a whole job of a class that the tagged one cannot preempt, and
adds 1 minus the transform of its busy period. Together,
\[ K(x; u) = \lambda\,\mathbb{E}\Bigl[\int_{r(t) > x} K^{e}(r(t); u)\,dt + 1 -
   \exp\Bigl(-\int_{r(t) \le x} a(r(t); u)\,dt\Bigr);\ e > x\Bigr]. \]
The paper's main theorem now gives the wait, at $\eta = \eta(x)$ and with $\psi(x^+)$ for the sum over $e \le x$:
\[ \widetilde{W}(x; \theta) = \frac{(1 - \rho)\,\eta + K(x; \eta) + \sum_{j>k} K_j(\eta)}{\eta - \psi(x^+; \eta)}. \]
A job starts only when nothing of a rank below its estimate is present, and its residence time depends only on later
arrivals. So $W$ and $V$ are independent, and the class has
$\widetilde{T}(\theta) = \mathbb{E}[\widetilde{W}(e; \theta)\,\widetilde{V}(s, e; \theta)]$.

\textbf{Other classes.} Those of lower priority see the class through $\psi(\infty; u)$. To a higher-priority class that
preempts it, all its work is exposed, whatever the rank: it adds
$\lambda\,\mathbb{E}\int_0^s K^{e}(r(t); u)\,dt$. A higher-priority class that cannot preempt it waits for whole jobs,
and it adds $\lambda\,(1 - \mathbb{E}\,b(s, e; u))$.

\textbf{Overload.} A job with the estimate $x$ has a finite wait if $\rho(x^+) < 1$, where $\rho(r)$ is the slope of
$\psi(r; u)$ at 0. If the whole load exceeds 1, the server is never idle, so put 0 for $1 - \rho$. If the overload
begins in a lower-priority class, its $K_j$ counts only the jobs that get served. If it begins in this class, jobs
beyond the estimate at which $\rho(r)$ reaches 1 never start, and $K$ leaves them out. If that estimate is an atom, the
share of its jobs that count is the one that fills the server's time.
"""
MOMENTS = r"""
Since $1 - \mathcal{O}$ vanishes at $u = 0$, derivative $p$ of $a$ needs only the derivatives of $\psi$ below order $p$.
So the moments follow one order after another, as nested integrals, and no differential equation is solved. For a sample
of sizes each integrand is constant between two estimates, and the integrals are running sums after one sort. With
$G(r) = \int_0^r a$, a last stretch under \texttt{srpt} has the transform $e^{-G(x)}\,e^{G(e - \delta - s)}$. That is a
product of a function of $x$ and a function of the job, so its mean is a running sum too.

The program finds the formulas below by differentiating the transforms. They are for one class with exact estimates,
whose size has the continuous distribution function $F$, and for a job of the size $x$.
"""
HEAVY_TAILS = r"""
Let the queue be stable, let the overheads have all moments, and let $\mathbb{P}(S > x)$ fall like $x^{-\alpha}$. The
residence time of a job lies between its size and a busy period that is started by that size. So its moment $m$ is
finite exactly if $\alpha > m$. Under \texttt{sjf} a job may wait for the whole of any other, so moment $m$ of its wait
needs $\alpha > m + 1$, as in the order of arrival. The same holds under \texttt{srpt} if an estimate can be less than
its size by a fixed factor, since the rest of such a job has a negative rank.

Under \texttt{srpt} and \texttt{psjf} with exact estimates, a job of the size $x$ waits only for stretches of at most
$x + \delta$. All moments of its wait are finite. For a large $x$, moment $m$ is of the order of
$\int_0^x t^m\,\mathbb{P}(S > t)\,dt$; the products of lower moments in it grow no faster. Its mean over $x$ is
$\int_0^\infty t^m\,\mathbb{P}(S > t)^2\,dt$, which is finite exactly if $2\alpha > m + 1$. That follows from
$\alpha > m$, so the response time has the moments that the size has.

Two cases are open, and the program refuses them if the size lacks the moment $m + 1$. One is any other error in the
estimates under \texttt{srpt} or \texttt{psjf}. The other is an overloaded class whose error can be near 0, since its
longest jobs may then still get served.
"""
TWO_SIZES = r"""
With finitely many estimates the integrals are sums. Here a share $p$ of the jobs has the size 1 and the others have the
size 3, under \texttt{srpt} with a pause $c$.
"""


def one_class(size: object, rule: object = "pause-resume", **settings: object) -> Model:
    return Model([JobClass("jobs", "lambda", size, rule, **{"discipline": "srpt"} | settings)])


def subsection(title: str) -> str:
    return rf"\subsection*{{{title}}}"


def moments_for_an_unknown_size() -> list[str]:
    size = Unknown("S")
    rule = PauseResume(Unknown("C"), Unknown("D"))
    classical = one_class(size).response_time(1, size="x")
    with_overhead = one_class(size, rule)
    time = with_overhead.response_time(1, size="x")
    parts = [subsection(r"\texttt{srpt} without overhead"), formulas(classical.mean(), classical.variance())]
    parts += [subsection(r"The load under \texttt{srpt}"), "The queue is stable if it is below 1."]
    parts += [formulas(with_overhead.load())]
    parts += [subsection(r"\texttt{srpt} with pauses and resumes"), formulas(time.mean(), time.variance())]
    for discipline in ("srpt", "psjf"):
        model = one_class(size, PauseResume("c"), discipline=discipline, margin="delta")
        parts += [subsection(rf"\texttt{{{discipline}}} with a margin and a fixed pause")]
        parts += [formulas(model.response_time(1, size="x").mean())]
    return parts


def document() -> str:
    finite_if = table(
        "lll",
        ["Moment $m$ is finite if", "Response time", "Waiting time"],
        [r"\texttt{srpt} and \texttt{psjf}, exact estimates", r"$\alpha > m$", r"$2\alpha > m + 1$"],
        [r"\texttt{sjf}; \texttt{srpt} with underestimates", r"$\alpha > m + 1$", r"$\alpha > m + 1$"],
    )
    two_sizes = one_class(Mixture([1, 3], ["p", "1 - p"]), PauseResume("c")).response_time(1).mean()
    return article(
        "Scheduling by size",
        *[OPENING, section("The model"), MODEL],
        *[section("A threshold that falls"), THRESHOLD, section("The wait"), WAIT],
        *[section("The moments"), MOMENTS, *moments_for_an_unknown_size()],
        *[section("Two sizes"), TWO_SIZES, formulas(two_sizes)],
        *[section("Heavy tails"), HEAVY_TAILS, finite_if],
    )
