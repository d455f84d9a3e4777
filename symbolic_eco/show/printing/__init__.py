"""One expression, matrix or condition as text or as LaTeX, in the order and the symbols of its author."""

from symbolic_eco.show.document import Mathematics, Notation
from symbolic_eco.show.printing.tex import TexWriter
from symbolic_eco.show.printing.text import TextWriter


def as_text(expression: Mathematics, notation: Notation | None = None) -> str:
    """One line that reads like model text: ``r*N*(1 - N/K)``, ``sum(c[j,l]*R[l], l)``, ``a < b < c``."""
    return TextWriter(notation or Notation()).write(expression)


def as_latex(expression: Mathematics, notation: Notation | None = None) -> str:
    """One line of mathematics with no delimiters. It needs amsmath, and MathJax and KaTeX can show it."""
    return TexWriter(notation or Notation()).write(expression)
