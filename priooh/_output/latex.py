"""Formulas as aligned LaTeX, broken into lines that fit a standard page."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable

import sympy as sp

from priooh._distributions.restart import Restarted
from priooh._errors import unknown
from priooh._output import layout
from priooh._output.tex_names import tex_literal, tex_symbol
from priooh._output.tex_width import width
from priooh._symbolic.definitions import Named, is_constant
from priooh._symbolic.nodes import Opaque, Power
from priooh._symbolic.view import Row, Sheet

PAGE = 345  # the text width of the standard article class, in points
_BREAK = ""  # among pieces, this asks for a new line
_CONTINUED = r"  &\quad {} "
_IN_NOTEBOOK = 60  # definitions
_TALLEST = 530  # points; the standard page holds 550
_LETTER = 3.8  # the width of a letter of the words beside a definition
_FUNCTIONS = {"exp": r"\exp", "log": r"\ln", "gamma": r"\Gamma", "cos": r"\cos", "acos": r"\arccos"}


class Printer:
    """`symbols` are all that will be printed, so that no two of them look alike. The `web` has every letter."""

    def __init__(self, symbols: Iterable[sp.Symbol] = (), web: bool = False) -> None:
        self._web = web
        looks = {s: s.label.latex if isinstance(s, Named) else tex_symbol(s.name) for s in symbols}
        counts = Counter(looks.values())
        self._literal = {s for s, look in looks.items() if counts[look] > 1}

    def whole(self, expr: sp.Expr) -> str:
        if expr in (sp.oo, -sp.oo, sp.nan):
            return {sp.oo: r"\infty", -sp.oo: r"-\infty", sp.nan: r"\text{undefined}"}[expr]
        return " ".join(sign + self._term(term) for sign, term in _signed(expr))

    def pieces(self, expr: sp.Expr, room: float) -> list[str]:
        """`expr` in parts no wider than `room`, between which a line may break."""
        if width(whole := self.whole(expr)) <= room or expr.is_Atom:
            return [whole]
        found = []
        for sign, term in _signed(expr):
            fits = width(written := sign + self._term(term)) <= room
            # A term that must be broken gets lines of its own.
            found += [written] if fits else [_BREAK, *_wrapped(sign, self._term_pieces(term, room - 14), ""), _BREAK]
        return found[found[0] == _BREAK : len(found) - (found[-1] == _BREAK)]

    def _term_pieces(self, term: sp.Expr, room: float) -> list[str]:
        above, below = layout.fraction(term)
        found = []
        if below and width(self._product(below)) + 3 <= room:
            small = [f for f in above if not f.as_base_exp()[0].is_Add]
            small = small if width(self._product(small)) + 3 <= room else []
            found = [rf"\frac{{{self._product(small) or 1}}}{{{self._product(below)}}}"]
            above, below = [f for f in above if f not in small], []
        for i, factor in enumerate(above + below):
            divides = r"\Big/ " * (i >= len(above))
            parts = _wrapped(divides, self._factor_pieces(factor, room - 14), "")
            joined = rf"{found[-1]}\, {parts[0]}" if found else ""
            # A bracket that runs over lines opens near the start of one.
            if (
                joined
                and width(joined) <= room
                and not parts[0][0].isdigit()
                and (len(parts) == 1 or width(found[-1]) < room / 3)
            ):
                found[-1:] = [joined, *parts[1:]]
            else:
                found += [_BREAK] * (bool(found) and len(parts) > 1) + _wrapped(
                    r"\times " * (bool(found) and not divides), parts, ""
                )
        return found

    def _factor_pieces(self, factor: sp.Expr, room: float) -> list[str]:
        if width(whole := self._factor(factor)) <= room or factor.is_Atom:
            return [whole]
        if factor.is_Add:
            return _wrapped(r"\Bigl(", self.pieces(factor, room - 14), r"\Bigr)")
        if factor.is_Pow or isinstance(factor, Power):
            exponent = f"^{{{self._script(factor.args[1])}}}"
            return _wrapped(r"\Bigl(", self.pieces(factor.args[0], room - 14 - width(exponent)), r"\Bigr)" + exponent)
        if isinstance(factor, Restarted):
            return _wrapped(r"\mathbb{E}\Bigl[", self.pieces(factor.integrand(), room - 24), r"\Bigr]")
        name, args = self._function(factor)
        inside = [piece for arg in args for piece in _wrapped("", self.pieces(arg, room - 20 - width(name)), ",")]
        return _wrapped(name + r"\Bigl(", [*inside[:-1], inside[-1][:-1]], r"\Bigr)")

    def _term(self, term: sp.Expr) -> str:
        above, below = layout.fraction(term)
        if not below:
            return self._product(above)
        top, bottom = (self.whole(f[0]) if len(f) == 1 else self._product(f) for f in (above, below))
        return rf"\frac{{{top}}}{{{bottom}}}"

    def _product(self, factors: list[sp.Expr]) -> str:
        written = ""
        for tex in map(self._factor, factors):
            spaced = tex.startswith((r"\mathit", r"\text")) or r"\mathit" in written or r"\text" in written
            written += ((r" \cdot " if tex[0].isdigit() else r"\, " if spaced else " ") if written else "") + tex
        return written

    def _factor(self, expr: sp.Expr) -> str:
        if isinstance(expr, Named):
            return expr.label.latex
        if expr.is_Symbol:
            return (tex_literal if expr in self._literal else tex_symbol)(expr.name, self._web)
        if expr.is_Number:
            return number(layout.decimal(expr))
        if expr.is_Add or expr.is_Mul:
            return _brackets(self.whole(expr))
        if expr.is_Pow or isinstance(expr, Power):
            base, tex = expr.args[0], self.whole(expr.args[0])
            if expr.args[1] == sp.S.Half:
                return rf"\sqrt{{{tex}}}"
            bare = (base.is_Symbol and ("^" not in tex or tex.endswith("]"))) or tex.isdigit()
            return f"{tex if bare else _brackets(tex)}^{{{self._script(expr.args[1])}}}"
        if isinstance(expr, sp.exp) and width(script := self._script(expr.exp)) < 110:
            return f"e^{{{script}}}"
        if isinstance(expr, Restarted):
            return rf"\mathbb{{E}}\left[{self.whole(expr.integrand())}\right]"
        if isinstance(expr, sp.ceiling):
            return rf"\lceil {self._script(expr.args[0])} \rceil"
        if not expr.args:
            return sp.latex(expr)
        name, args = self._function(expr)
        return name + _brackets(", ".join(map(self.whole, args)))

    def _script(self, expr: sp.Expr) -> str:
        """Fractions in exponents are set on one line."""
        if expr.is_Add:
            return " ".join(sign + self._script(term) for sign, term in _signed(expr))
        ((sign, term),) = _signed(expr)
        above, below = layout.fraction(term)
        bottom = self._product(below)
        return sign.strip() + self._product(above) + (f"/({bottom})" if len(below) > 1 else f"/{bottom}" * len(below))

    def _function(self, expr: sp.Expr) -> tuple[str, tuple[sp.Expr, ...]]:
        if isinstance(expr, Opaque):
            return expr.function.latex, expr.args[1:]
        name = expr.func.__name__
        return _FUNCTIONS.get(name, tex_literal(name)), expr.args


def number(decimal: str) -> str:
    mantissa, _, exponent = decimal.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa.replace("inf", r"\infty")


def _signed(expr: sp.Expr) -> list[tuple[str, sp.Expr]]:
    return [("- " if negative else "+ " * bool(i), term) for i, (negative, term) in enumerate(layout.terms(expr))]


def _brackets(tex: str) -> str:
    return rf"\left({tex}\right)" if r"\frac" in tex or "(" in tex or r"\sum" in tex else f"({tex})"


def _wrapped(before: str, pieces: list[str], after: str) -> list[str]:
    pieces = [before + pieces[0], *pieces[1:]]
    return [*pieces[:-1], pieces[-1] + after]


def _lines(pieces: list[str], room: float) -> list[str]:
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if piece != _BREAK and width(lines[-1]) + width(piece) + 2 <= room:
            lines[-1] += " " + piece
        else:
            lines.append(piece)
    return [line.strip() for line in lines if line]


class _Setter:
    """The rows of one sheet, each as the lines that it takes."""

    def __init__(self, sheet: Sheet, page: float, web: bool) -> None:
        rows = [*sheet.results, *sheet.main, *sheet.routine]
        values = [row.value for row in rows] + list(sheet.provisos)
        self.printer = Printer({s for value in values for s in value.free_symbols}, web)
        left = [row.name.latex for row in rows if row.name] + ["provided" if sheet.provisos else "where"]
        self.room = page - max(map(width, left)) - 30

    def equation(self, row: Row, words: bool) -> list[str]:
        name, expr = row
        pieces = self.printer.pieces(expr, self.room)
        if is_constant(expr) and (value := layout.shown_value(expr)):
            pieces.append(("= " if value[0] else r"\approx ") + number(value[1]))
        rounded = expr.is_Rational and max(abs(expr.p), expr.q) >= layout.LONG
        sign = r"\approx" if rounded or (name and name.is_approximate) else "="
        lines = _lines(pieces, self.room)
        if words and name and name.words:
            if width(lines[-1]) + 20 + _LETTER * len(name.words) <= self.room:
                lines[-1] += r" \qquad " + _aside(name.words)
            else:
                lines += map(_aside, textwrap.wrap(name.words, int(self.room / _LETTER)))
        return [(f"{name.latex} &{sign} " if name else "& ") + lines[0], *(_CONTINUED + line for line in lines[1:])]

    def proviso(self, condition: sp.Rel) -> list[str]:
        pieces = self.printer.pieces(condition.lhs, self.room)
        first, *rest = _lines(
            pieces + _wrapped("< ", self.printer.pieces(condition.rhs, self.room - 14), ""), self.room
        )
        return [r"\text{provided} &\quad " + first, *(_CONTINUED + line for line in rest)]


def _aside(words: str) -> str:
    """Our own words, which hold nothing that TeX would act on."""
    return rf"{{\scriptstyle\text{{{words}}}}}"


def _height(lines: list[str]) -> float:
    return sum(16 + 13 * min(line.count(r"\frac"), 2) for line in lines)


def block(
    sheet: Sheet,
    environment: str = "align*",
    *,
    words: bool = True,
    page: float = PAGE,
    breakable: bool = False,
    web: bool = False,
) -> str:
    r"""The results, then their definitions. It uses only what LaTeX, KaTeX and MathJax all know.

    That rules out \allowdisplaybreaks. Unless the document has it, and so is `breakable`, a block that is taller
    than a page becomes several.
    """
    setter = _Setter(sheet, page, web)
    rows = [setter.equation(row, False) for row in sheet.results]
    for heading, definitions in (("where", sheet.main), ("and" if sheet.main else "where", sheet.routine)):
        written = [setter.equation(row, words) for row in definitions]
        if written:
            rows += [[rf"\text{{{heading}}} &", *written[0]], *written[1:]]
    rows += map(setter.proviso, sheet.provisos)
    lines = [line for row in rows for line in row]
    parts = [lines] if environment != "align*" or breakable or _height(lines) <= _TALLEST else _paged(rows)
    return "\n\n".join(
        rf"\begin{{{environment}}}" + "\n" + _joined(part) + f"\n\\end{{{environment}}}" for part in parts
    )


def _joined(lines: list[str]) -> str:
    """Words on a line of their own stand close to their definition."""
    ends = (r" \\[-0.8ex]" if line.startswith(_CONTINUED + r"{\scriptstyle") else r" \\" for line in lines[1:])
    return lines[0] + "".join(f"{end}\n{line}" for end, line in zip(ends, lines[1:], strict=True))


def _paged(rows: list[list[str]]) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for row in rows:
        for lines in [row] if _height(row) <= _TALLEST / 2 else [[line] for line in row]:
            if parts[-1] and _height(parts[-1] + lines) > _TALLEST / 2:
                parts.append([])
            parts[-1] += lines
    return parts


def as_latex(sheet: Sheet, environment: str, words: bool) -> str:
    """The block in the environment that a user asked for."""
    if environment not in ("align*", "aligned"):
        raise unknown("environment", environment, ["align*", "aligned"])
    return block(sheet, environment, words=words)


def for_notebook(sheet: Sheet) -> str:
    """The block as a display, with as many definitions as a browser sets quickly."""
    main = sheet.main[:_IN_NOTEBOOK]
    routine = sheet.routine[: _IN_NOTEBOOK - len(main)]
    more = len(sheet.main) + len(sheet.routine) - len(main) - len(routine)
    rest = rf" $\text{{and {more} more definitions; latex() gives all}}$" if more else ""
    return f"$${block(sheet._replace(main=main, routine=routine), 'aligned', page=640, web=True)}$${rest}"
