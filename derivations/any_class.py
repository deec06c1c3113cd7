"""Formulas for any class k of any number of classes.

The engine derives them for one class in the middle of a generic model. All that it knows of the other classes
is a few sums, so calling that class k and writing those sums with Σ gives the general formula.
"""

from dataclasses import dataclass

import sympy as sp

from derivations.pages import equations
from priooh import Model
from priooh._output import latex
from priooh._rules.base import Job
from priooh._symbolic.definitions import Argument, Named, given, in_order
from priooh._symbolic.notation import label
from priooh._symbolic.rewrite import Rewriter
from priooh._symbolic.view import View
from priooh._transforms.fixed_point import U

K, N = 7, 9  # 7 is no order or coefficient in these formulas, so it can be rewritten as k


def renamed(tex: str, index: str = "k") -> str:
    return tex.replace(str(K), index)


@dataclass(frozen=True)
class ClassSum:
    """Σ `term` over the classes in `relation` to k. The term is written for class k."""

    relation: str
    term: sp.Expr

    def tex(self) -> str:
        index = "j" if self.relation == ">" else "i"
        return rf"\sum_{{{index} {self.relation} k}} " + renamed(latex.Printer().whole(self.term), index)


def _is_moment_sum(symbol: Named) -> bool:
    return symbol.name.startswith(("psi", "K_gt"))


class AnyClass:
    def __init__(self, model: Model) -> None:
        self.model, self.queue = model, model._queue
        self.place, self.time = self.queue.places[K], model.response_time(K)
        period = self.queue.in_u.of(self.queue.fixed_point(K + 1).periods[-1])
        delays = [self.queue.in_u.of(delay) for _, delay in self.queue._delays(K, K - 1)]
        # What one class contributes to the sums. These keep their names, and get equations of their own.
        self.own = {period[m]: given(period.family.coefficient(m)) for m in (1, 2, 3) if period[m].value}
        self.own |= {-delay[m]: given((-delay[m]).label) for delay in delays for m in (2, 3)}
        rate, own = self.place.rate, lambda value: self.own.get(value, value)
        terms = {r"\lambda_{%s}": rate, r"\rho_{%s}": rate * own(period[1])}
        terms |= {rf"\psi_{{%s}}^{{({m})}}": rate * own(period[m]) for m in (2, 3)}
        self._sums = {
            name % f"{relation}{K}": ClassSum(relation.strip(), term)
            for name, term in terms.items()
            for relation in ("<", r"\le ")
        }
        self._sums |= {f"K_{{>{K}}}^{{({m})}}": ClassSum(">", own(-d[m])) for d in delays for m in (2, 3)}

    def known(self, *roots: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """Plain symbols for the sums over other classes."""
        return {s: given(s.label) for s in in_order(roots) if s.label.latex in self._sums}

    def system(self, *results: sp.Expr) -> tuple[View, list[Named], dict[Named, ClassSum]]:
        """A view of the results and then of each class's own terms; those terms' symbols; and the sums."""
        wanted: list[Named] = []
        while True:
            roots = [*results, *(symbol.value for symbol in wanted)]
            view = View(tuple(Rewriter(self.known(*roots) | self.own).run(roots)))
            used = {s for e in [*view.expressions, *view.definitions.values()] for s in e.free_symbols}
            sums = {s: self._sums[s.label.latex] for s in used if isinstance(s, Named) and s.label.latex in self._sums}
            used |= {s for total in sums.values() for s in total.term.free_symbols}
            needed = [symbol for symbol, leaf in self.own.items() if leaf in used]
            if needed == wanted:
                return (
                    view,
                    [self.own[symbol] for symbol in wanted],
                    dict(sorted(sums.items(), key=lambda p: p[0].name)),
                )
            wanted = needed

    def _rows(self, result: sp.Expr) -> tuple[sp.Expr, dict[Named, sp.Expr | ClassSum]]:
        """The result, and what each symbol stands for, in the order in which a reader meets them."""
        view, own, sums = self.system(result)
        meanings = dict(zip(own, view.expressions[1:], strict=True)) | view.definitions | sums
        rows, pending = {}, [view.expressions[0]]
        for value in pending:
            for symbol in sorted(getattr(value, "term", value).free_symbols, key=str):
                if symbol in meanings and symbol not in rows:
                    rows[symbol] = meanings[symbol]
                    pending.append(meanings[symbol])
        return view.expressions[0], rows

    def _block(self, name: str, result: sp.Expr, rows: dict[Named, sp.Expr | ClassSum]) -> str:
        """The sums over classes follow the equations, in running text."""
        plain = [(s.label.latex, value) for s, value in rows.items() if not isinstance(value, ClassSum)]
        sums = [rf"\mbox{{${s.label.latex} = {v.tex()}$}}" for s, v in rows.items() if isinstance(v, ClassSum)]
        tail = f"\n{{\\raggedright Here {', '.join(sums[:-1])} and {sums[-1]}.\\par}}"
        return renamed(latex.aligned([(name, result)], plain) + tail)

    def mean(self) -> str:
        result, rows = self._rows(self.time.mean()._root)
        # In the mean these sums are only ever added, so they can be written out in place.
        inline = {
            s: given(label(rf"{{\textstyle{rows[s].tex()}}}", name=s.name.replace("K", "sum")))
            for s in rows
            if _is_moment_sum(s)
        }
        return self._block(
            r"\mathbb{E}[T_{k}]", result.xreplace(inline), {s: v for s, v in rows.items() if s not in inline}
        )

    def variance(self) -> str:
        """Without what the mean has defined."""
        earlier = {s.name for s in self._rows(self.time.mean()._root)[1] if not _is_moment_sum(s)}
        result, rows = self._rows(self.time.variance()._root)
        return self._block(r"\mathrm{Var}[T_{k}]", result, {s: v for s, v in rows.items() if s.name not in earlier})

    def transforms(self) -> str:
        """J and K, and the residence time where it is not J, as the rule writes them."""
        w, rule = Argument("w"), self.place.rule
        job = Job(U, w, self.place, lambda i: sp.S.One, Argument("theta"))
        named = {r"\mathcal{J}_{k}": rule.job_transform(job), "K_{k}(u)": rule.blocking(job)}
        if (residence := rule.residence(job)) is not None:
            named[r"\widetilde{V}_{k}"] = residence
        leaves = {s: given(s.label) for s in (self.place.load, self.place.original_load)}
        return renamed(equations(named, self.known(*named.values()) | leaves))

    def equations(self, named: dict[str, sp.Expr], *leaves: sp.Expr) -> str:
        known = self.known(*named.values()) | {s: given(s.label) for s in leaves}
        return renamed(equations(named, known))
