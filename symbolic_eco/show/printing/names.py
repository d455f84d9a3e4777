"""Names as LaTeX: ``alpha_12``, ``N1``, ``rR_1`` and ``prey`` as an author would set them."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache

from symbolic_eco.errors import ModelError
from symbolic_eco.show.printing.escape import GREEK_LETTERS, text_in_math

GREEK = frozenset(GREEK_LETTERS.values())
MAX_LATEX_LENGTH = 200
_LETTER = "|".join([*sorted(GREEK, key=len, reverse=True), "[A-Za-z]", *GREEK_LETTERS])
_ACCENTS = ("hat", "bar", "tilde")
# A list of what is allowed, because TeX has too many ways to reach a file for a list of what is not.
_COMMANDS = (
    "mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak boldsymbol text textrm textit textbf operatorname "
    "hat widehat bar overline underline tilde widetilde dot ddot vec check breve acute grave prime ast star "
    "dagger circ bullet cdot times pm mp infty ell partial nabla varpi varkappa to rightarrow leftarrow "
    "leftrightarrow uparrow downarrow langle rangle max min ln log exp frac sqrt perp parallel emptyset oplus "
    "ominus sim neg"
)
_HARMLESS = GREEK | frozenset(_COMMANDS.split())
_TAKES_ARGUMENT = (
    r"\\(?:math[a-z]+|bold[a-z]+|text[a-z]*|operatorname|(?:wide)?(?:hat|tilde)|bar|[a-z]+line|d?dot|vec|frac|sqrt)"
)


def check_latex(name: str, source: str) -> str:
    """Return LaTeX that a user has set for a name, or refuse it if it could do more than draw a symbol."""
    problem = _problem(source)
    if problem:
        raise ModelError(
            f"The LaTeX for {name}, {str(source)[:60]!r}, {problem}. Write a symbol, such as \\hat{{r}}^R."
        )
    return source.strip()


def _problem(source: str) -> str | None:
    if not isinstance(source, str) or not source.strip() or len(source) > MAX_LATEX_LENGTH:
        return f"is not text of 1 to {MAX_LATEX_LENGTH} characters"
    if refused := [command for command in re.findall(r"\\([A-Za-z]+)", source) if command not in _HARMLESS]:
        return f"uses \\{refused[0]}, which is not among the letters, fonts and accents that are allowed"
    bare = re.sub(r"\\(?:[A-Za-z]+|[,;!_%&#{} ])", "x", source)
    if stray := re.search(r"\^\^|[^A-Za-z0-9 _^{}()\[\]+\-*/,.'|=:!]", bare):
        return f"holds {stray[0]!r}"
    if re.search(rf"(?:[_^]|{_TAKES_ARGUMENT})\s*(?:$|[_^}}])", source.replace("\\_", "x")):
        return "is unfinished"
    return "has unmatched braces" if re.search("[{}]", outer_marks(bare)) else None


def outer_marks(source: str) -> str:
    """The LaTeX without what its braces hold, so that one can see whether it already has a subscript or superscript."""
    source = re.sub(r"\\[_{}]", "x", source)
    while (reduced := re.sub(r"\{[^{}]*\}", "x", source)) != source:
        source = reduced
    return source


@lru_cache(maxsize=4096)
def name_latex(name: str) -> str:
    """Letters and Greek in italics, words upright, digits and ``_`` parts below, and one capital (``rR``) above."""
    flat = re.sub(r"([_^])\{([^\W_]+(?:,[^\W_]+)*)\}", lambda found: found[1] + found[2].replace(",", found[1]), name)
    flat = flat.removeprefix("\\") if re.match(rf"\\(?:{_LETTER})(?![A-Za-z])", flat) else flat
    match = re.fullmatch(r"([^\W\d_]+)(\d*)((?:(?:__|[_^])[^\W_]+|\^?\*)*)", flat)
    if not match:
        return _literal(name)
    stem, below, above = match[1], [match[2]] if match[2] else [], []
    if (labelled := re.fullmatch(rf"({_LETTER})([A-Z])", stem)) and not stem[0].isupper() and stem != "pH":
        stem, above = labelled[1], [labelled[2]]
    base = _part(stem)
    for mark, part in re.findall(r"(__|[_^]?)([^\W_]+|\*)", match[3]):
        if part in _ACCENTS:
            base = f"\\{part}{{{base}}}"
        elif part in ("star", "*"):
            above.append("*")
        else:
            (below if mark == "_" else above).append(part)
    return base + _script("^", above) + _script("_", below)


def _script(mark: str, parts: list[str]) -> str:
    # Runs of index letters, as in alpha_ij, are not words.
    texts = [
        part if re.fullmatch(r"\*|[0-9ijklmn]{2,3}(?<!min)|[A-Za-z]?\d+|\d[a-z]", part) else _part(part)
        for part in parts
    ]
    return f"{mark}{{{','.join(texts)}}}" if parts else ""


def _part(part: str) -> str:
    part = GREEK_LETTERS.get(part, part)
    if part in GREEK:
        return "\\" + part
    return part if len(part) == 1 and part.isascii() else text_in_math(part, "mathrm")


def _literal(name: str) -> str:
    if name.isascii() and re.fullmatch(r"\w+", name):
        return "\\mathrm{" + name.replace("_", "\\_") + "}"
    return f"{{{text_in_math(name, 'mathrm')}}}"


def spellings(names: tuple[str, ...], chosen: Mapping[str, str]) -> dict[str, str]:
    """The LaTeX of each name. Where two would look the same, as ``N1`` and ``N_1`` do, one is spelled out."""
    found = {name: name_latex(name) for name in names if name not in chosen}
    own = {name: check_latex(name, source) for name, source in chosen.items()}
    counts = Counter([*found.values(), *own.values()])
    taken = set(own.values())
    for name in sorted(found, key=lambda name: (not name.isascii(), "_" not in name, len(name))):
        if counts[found[name]] > 1 and found[name] in taken:
            found[name] = _literal(name) if name.isascii() else f"{{{found[name]}}}'"
        taken.add(found[name])
    return {**found, **own}
