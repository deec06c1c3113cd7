"""The symbols, captions and display roles of a queue's transforms. No mathematics depends on this file.

A `Label` names one quantity. A `Family` names a function and its derivatives at 0. A `Role` says how long a definition
may be before displays stop writing it out. A queue `is_classical` if no class has overhead; its formulas are then
written out as the textbooks write them.
"""

from __future__ import annotations

from dataclasses import replace

from priooh._symbolic.notation import (
    LOAD,
    MAIN,
    MINOR,
    ROUTINE,
    TOTAL,
    WRITTEN_OUT,
    Family,
    Label,
    Role,
    classes_up_to,
    label,
    moment_label,
)

# Loads.


def original_load(k: int) -> Label:
    return label(rf"\sigma_{{{k}}}", f"load of class {k} without overhead", Role(0, routine=True))


def load(k: int) -> Label:
    return label(rf"\rho_{{{k}}}", f"load of class {k}", LOAD)


def load_before(level: int, class_count: int) -> Label:
    symbol = r"\rho" if level > class_count else rf"\rho_{{<{level}}}"
    return label(symbol, f"load of {classes_up_to(level - 1)}", LOAD)


def load_through(k: int) -> Label:
    return label(rf"\rho_{{\le {k}}}", f"load of {classes_up_to(k)}", LOAD)


def served_share(j: int) -> Label:
    return label(rf"\chi_{{{j}}}", f"share of the jobs of class {j} that get served", ROUTINE)


# One job.


def job(k: int) -> Family:
    return Family(rf"\mathcal{{J}}_{{{k}}}", shown=f"joint transform of a job of class {k}")


def whole_batch(k: int) -> Family:
    return Family(rf"\mathcal{{B}}_{{{k}}}", shown=f"transform of a whole batch of class {k}")


def effective_size(k: int) -> Family:
    return Family(f"R_{{{k}}}", "moment", role=MAIN)


def mean_effective_size(k: int) -> Label:
    return moment_label(effective_size(k).symbol, 1, MAIN)


# Busy periods.

FIRST_JOB = Family("b", "moment", role=MAIN, letter=r"\beta_{#}", about="server time of the first job", adjusted=True)


def job_period(k: int, level: int) -> Family:
    """b_k, where the classes before `level` prolong the busy period."""
    restriction = rf"^{{<{level}}}" if level < k else ""
    return Family(
        f"b{restriction}_{{{k}}}",
        "moment",
        role=MAIN,
        letter=rf"\beta{restriction}_{{{k},#}}",
        about="effective size",
        adjusted=True,
        special=(mean_effective_size(k),),
        shown=f"transform of the busy period that a job of class {k} starts",
    )


def busy_period(level: int, class_count: int) -> str:
    return "B" if level > class_count else f"B_{{<{level}}}"


def starting_duration(position: int) -> str:
    """Y, Y′, Y″, ... for the bare durations that start a busy period, by their position among its starts."""
    return "Y" + "'" * position


def psi(k: int, is_classical: bool) -> Family:
    """ψ, summed over the classes up to k."""
    verb = "starts" if k == 1 else "start"
    return Family(
        r"\psi_{1}" if k == 1 else rf"\psi_{{\le {k}}}",
        "cumulant",
        sign=-1,
        role=_total(is_classical),
        letter=f"m_{{{k},#}}",
        about=f"work inflow of {classes_up_to(k)}",
        adjusted=not is_classical,
        shown=f"rate of the marked busy periods that {classes_up_to(k)} {verb}",
    )


def phi(level: int) -> Family:
    return Family(rf"\varphi_{{{level}}}", sign=-1)


def eta(level: int) -> Family:
    about = f"time to get through a unit of work past {classes_up_to(level - 1)}"
    return Family(rf"\eta_{{{level}}}", "cumulant", sign=-1, role=Role(16), letter=rf"\eta_{{{level},#}}", about=about)


def _total(is_classical: bool) -> Role:
    return WRITTEN_OUT if is_classical else TOTAL


# Blocking.


def blocking(j: int) -> Family:
    """K_j, as a transform's display shows it."""
    return Family(f"K_{{{j}}}", shown=f"what class {j} adds to the wait of higher-priority ones")


def delay(j: int) -> Family:
    """K_j without its linear term."""
    return Family(f"K_{{{j}}}", sign=-1)


def total_delay(k: int, is_classical: bool) -> Family:
    letter = rf"\kappa_{{{k},#}}"
    about = "blocking by lower-priority classes"
    return Family(f"K_{{>{k}}}", "moment", sign=-1, role=_total(is_classical), letter=letter, about=about)


def blocking_factor(k: int) -> Family:
    about = "wait for lower-priority classes"
    cumulants = Family(f"P_{{{k}}}", "cumulant", role=MINOR, letter=f"p_{{{k},#}}", about=about)
    return Family(f"P_{{{k}}}", cumulants=cumulants)


# The times of class k.


def backlog(k: int) -> Family:
    about = f"wait for {classes_up_to(k)}"
    cumulants = Family(f"Q_{{{k}}}", "cumulant", sign=-1, role=MINOR, letter=f"q_{{{k},#}}", about=about)
    return Family(rf"\Phi_{{{k}}}", sign=-1, cumulants=cumulants)


def work_ahead(k: int) -> Family:
    about = "work that a job finds ahead of it"
    return Family(f"Q_{{{k}}}", "moment", role=Role(30), letter=f"Q_{{{k},#}}", about=about)


def first_work(k: int, is_classical: bool, with_own: bool) -> Family:
    """The work that starts the busy period which a wait or a response time is. Its mean is w, and its variance v."""
    about = "work that a job finds or brings" if with_own else "work that a job finds ahead of it"
    role = Role(2000) if is_classical else MAIN
    cumulants = Family(f"U_{{{k}}}", "cumulant", role=role, letter=f"w_{{{k},#}}", about=about)
    mean = replace(cumulants, letter=f"w_{{{k}}}").coefficient(1)
    variance = replace(cumulants, letter=f"v_{{{k}}}").coefficient(2)
    return replace(
        cumulants,
        kind="moment",
        role=MAIN,
        letter=f"u_{{{k},#}}",
        special=(mean,),
        cumulants=replace(cumulants, special=(mean, variance)),
    )


def residence_time(k: int) -> Family:
    return Family(f"V_{{{k}}}", "moment")


def residence_as_busy_period(k: int, level: int) -> Family:
    return Family(rf"B_{{<{level}}}(\mathcal{{J}}_{{{k}}})", "moment")


def waiting_time(k: int) -> Family:
    return Family(f"W_{{{k}}}", "moment", role=MINOR)


def response_time(k: int) -> str:
    return f"T_{{{k}}}"


def excess(symbol: str) -> Family:
    return Family(rf"({symbol})_{{\mathrm{{e}}}}", "moment")


# The extra work.


def extra_work(k: int) -> str:
    return f"X_{{{k}}}^{{*}}"


def extra_work_from(k: int, j: int) -> str:
    return f"X_{{{k},{j}}}^{{*}}"


def extra_work_in_u(k: int) -> Family:
    return Family(f"x_{{{k}}}")


def higher_backlog(k: int) -> Family:
    return Family(rf"\Phi_{{<{k}}}", sign=-1)


def rest_of_failed_resume(j: int) -> Family:
    return Family(rf"D_{{{j}}}^{{\mathrm{{rem}}}}", "moment")


# State-dependent rates.

TIME_PER_IDLE_TIME = label(r"\tau", "total time for each unit of idle time", MAIN)


def jobs_per_idle_time(k: int) -> Family:
    about = f"number of class-{k} jobs for each unit of idle time"
    return Family(f"A_{{{k}}}", "moment", role=MAIN, letter=f"A_{{{k}}}", about=about)


def period_of_job(k: int) -> Family:
    return Family(rf"B(\mathcal{{J}}_{{{k}}})", "moment", role=MAIN)


def offspring_with_detours(parent: int, child: int) -> Label:
    words = f"mean number of class-{child} jobs that one of class {parent} brings, also through higher-priority ones"
    return label(rf"M^{{*}}_{{{parent},{child}}}", words, Role(5))


def line_of_descent(k: int) -> Label:
    words = f"mean number of class-{k} jobs in a line of descent through higher-priority classes"
    return label(rf"\nu_{{{k}}}", words, Role(9))
