"""The paper's model, step by step, to the mean and variance of any class."""

from derivations.any_class import AnyClass, K, N
from derivations.pages import NEW_PAGE, PAPER, article, section, table
from priooh import Model
from priooh._formulas.formula import guarded_expression

SETTING = rf"""
This is the model of {PAPER}; the method is theirs. Jobs of classes $1, \dots, n$ arrive in Poisson streams
at rates $\lambda_k$, with sizes $S_k$. Class 1 has the highest priority. A preempted job takes a pause $C_k$, and later
a resume $D_k$. Neither can be interrupted, and a higher-priority arrival during a resume makes it fail, so that another
pause follows. We write $\widetilde{{V}}(s) = \mathbb{{E}}[e^{{-sV}}]$. An \emph{{adjusted}} moment also
counts the higher-priority work that arrives during overhead: it is a derivative at $u = 0$ of a function of Section~3,
up to sign. The formulas for $\mathcal{{J}}_k$, $K_k$, the loads and all derivatives are the program's output.
"""
JOINT = r"""
We read transforms by the method of collective marks. Let marks fall on the time axis as a Poisson process of rate
$\theta$, and mark each class-$i$ arrival with probability $1 - z_i$. A joint transform is then the probability that no
mark falls, so transforms multiply and add as probabilities do. The job joint transform
$\mathcal{J}_k$ is the probability that a job is served without a mark. It depends on $\theta$ and $z$ only through
\[ u = \theta + \sum_i \lambda_i (1 - z_i), \qquad w = \sum_{i<k} \lambda_i z_i. \]
A duration $V$ goes unmarked with probability $\widetilde{V}(u)$, and also free of higher-priority arrivals with
probability $\widetilde{V}(u + w)$. Each preemption starts a chain $\mathcal{O}_k$ of pauses and resumes, which goes on
until a resume succeeds or is marked. The second line, $K_k$, is explained in Section~5.
"""
LOADS = r"""
At $z = 1$ the transform is that of the effective size $R_k$, and its slope gives the load. Marking only work,
pauses or resumes splits the load into $\sigma_k + \gamma_k + \delta_k$. The mean offspring matrix has entries
$\lambda_i \mathbb{E}[R_k]$ and so rank one: the queue is stable when $\rho = \sum_k \rho_k < 1$.
"""
FIXED_POINT = r"""
Let $b_i$ be the transform of the busy period that a class-$i$ job starts among the classes of higher priority than $k$.
Then $b_i = \mathcal{J}_i(\theta, b)$. Since $\mathcal{J}_i$ sees only $u$ and the marks of higher-priority classes,
these equations are triangular for a given $u$, and the same for every $k$:
\[ b_k(u) = \mathcal{J}_k\bigl(u,\ w = \lambda_{<k} - \psi_{<k}(u)\bigr), \qquad
   \psi_{<k}(u) = \sum_{i<k} \lambda_i \bigl(1 - b_i(u)\bigr). \]
One scalar equation is left, for $u = \eta_k(\theta)$:
\[ \eta_k = \theta + \psi_{<k}(\eta_k). \]
"""
IMPLICIT = r"""
The fixed point has no closed form, but it is 0 at $\theta = 0$, and each derivative of its equation is linear in
the highest derivative of $\eta_k$. Near 0, $b_i(u) = 1 - \mathbb{E}[R_i]\,u + \beta_{i,2}\,u^2/2 - \cdots$, so
$\psi_{<k}(u) = \rho_{<k}\,u - m_{k-1,2}\,u^2/2 + \cdots$ with $m_{k-1,p} = \sum_{i<k} \lambda_i \beta_{i,p}$.
"""
EXTRA = r"""
A class-$k$ job that finds none of its class in service waits an extra time $X^*_k$. The table lists what it can
find, for $i < k \le \ell < j$. Write $B$ for $B_{<k}$, and $d_j = \widetilde{D}_j(\lambda_{<j})$. Each weight is to
be divided by $1 - \rho_{\le k}$. The letters are those of the paper's lemma, but rows (d), (e) and (g) differ from
it; \texttt{corrections.tex} says why. $D^{\mathrm{rem}}_j$ is what is left of a failed resume after its first
higher-priority arrival:
\[ \widetilde{D}^{\mathrm{rem}}_j(s) = \frac{\lambda_{<j}\,(\widetilde{D}_j(s) - d_j)}{(\lambda_{<j} - s)(1 - d_j)},
   \qquad Y_j = D^{\mathrm{rem}}_j + C_j, \qquad f_j = \sigma_j \frac{1 - d_j}{d_j}. \]
"""
CASES = table(
    "clll",
    ["", "The job finds", "$X^*_k$", "Weight"],
    ["a", "work begun when idle", r"$B(\mathcal{J}_i)_{\mathrm{e}}$", r"$(1 - \rho) \rho_i$"],
    [
        "b",
        "work begun by a pause",
        r"$B(C_j + \mathcal{J}_i)_{\mathrm{e}}$",
        r"$\lambda_i \sigma_j \mathbb{E}[C_j + R_i]$",
    ],
    ["c", "", r"$B(C_j)_{\mathrm{e}}$", r"$\lambda_\ell \sigma_j \mathbb{E}[C_j]$"],
    [
        "d",
        "work begun by a failed resume",
        r"$B(Y_j + \mathcal{J}_i)_{\mathrm{e}}$",
        r"$\lambda_i f_j \mathbb{E}[Y_j + R_i]$",
    ],
    ["e", "", r"$B(Y_j)_{\mathrm{e}}$", r"$\lambda_\ell f_j \mathbb{E}[Y_j]$"],
    ["f", "a lower-priority job at work", "$B(C_j)$", r"$\sigma_j (1 - \rho_{<k})$"],
    ["g", "an undisturbed resume", "$B(Y_j)$", r"$f_j (1 - \rho_{<k})$"],
    ["h", "an idle server", "0", r"$(1 - \rho)(1 - \rho_{<k})$"],
)
COLLAPSE = r"""
Summed, the rows of each lower-priority class $j$ collapse to the one term $K_j$ of Section~1:
\[ \widetilde{X}^*_k(\theta) = \frac{1 - \rho_{<k}}{1 - \rho_{\le k}} \cdot
   \frac{(1 - \rho)\,\eta_k + \sum_{j>k} K_j(\eta_k)}{\theta}. \]
"""
RESPONSE = r"""
To class $k$ the system is an M/G/1 queue with setup, whose jobs are the busy periods $B_{<k}(\mathcal{J}_k)$. Its
response time is such a job, plus their Pollaczek--Khinchine wait, plus $X^*_k$. So
$T_k = B_{<k}(\mathcal{J}_k) + W_k$, with independent terms, and
\[ \widetilde{T}_k(\theta) = b_k(\eta_k)\, \frac{P_k(\eta_k)}{\Phi_k(\eta_k)}, \quad
   P_k(u) = 1 - \rho + \sum_{j>k} \frac{K_j(u)}{u}, \quad \Phi_k(u) = 1 - \frac{\psi_{\le k}(u)}{u}. \]
Both $P_k$ and $\Phi_k$ are $1 - \rho_{\le k}$ at 0. A function of $\eta_k$ is the transform of a busy period, here of
one that is started by work with the transform $b_k P_k / \Phi_k$. The first two derivatives of the logarithm give
that work's mean $w_k$ and variance $v_k$, and those of $\eta_k$ do the rest. The results hold for $\rho < 1$.
An empty sum is 0, so class 1 needs no pause or resume.
"""


def document() -> str:
    general = AnyClass(Model.generic(N))
    model, eta = general.model, general.queue.fixed_point(K).solution
    loads = {r"\sigma": model.original_load, r"\gamma": model.pause_load, r"\delta": model.resume_load}
    return article(
        "Response time with pauses and resumes",
        SETTING,
        section("Joint transforms"),
        JOINT,
        general.transforms(),
        section("Loads"),
        LOADS,
        general.equations({f"{letter}_{{k}}": guarded_expression(load(K)) for letter, load in loads.items()}),
        section("The fixed point"),
        FIXED_POINT,
        section("Its implicit derivatives"),
        IMPLICIT,
        general.equations({r"\eta_{k}" + "'" * m + "(0)": (-1) ** m * eta[m] for m in (1, 2, 3)}),
        section("Extra work"),
        EXTRA,
        CASES,
        COLLAPSE,
        section("Response time"),
        RESPONSE,
        NEW_PAGE,
        section("The mean and the variance, for any class $k$ of any $n$"),
        general.block("mean", "variance"),
    )
