"""How wide a formula will be, without running TeX, and where to break it."""

import re

# Marks where a line may end. The second is a product, which gets its multiplication sign only if the line does end.
BREAK, PRODUCT_BREAK, CLAUSE_BREAK = "\x1c", "\x1d", "\x1e"
_TOKEN = re.compile(r"\\(?:begin|end)\{[a-z*]+\}|\\[A-Za-z]+|\\.|\S", re.DOTALL)
_UNSEEN = {"\\mathrm", "\\text", "\\operatorname", "\\hat", "\\bar", "\\tilde", "\\widehat", "\\displaystyle"}
_UNSEEN |= {"\\mathbf", "\\mathit", "\\mathcal", "\\Bigl", "\\Bigr", "\\Big", "\\right"}
_WIDTHS = {
    **dict.fromkeys(["+", "-", "\\times", "\\pm"], 1.23),
    **dict.fromkeys(["=", "<", ">", "\\leq", "\\geq", "\\neq", "\\approx", "&"], 1.35),
    **dict.fromkeys(["\\exp", "\\min", "\\max", "\\log", "\\sin", "\\cos", "\\tan", "\\sum", "\\prod", "\\tanh"], 2.0),
    **{"\\left": 0.35, "\\quad": 1.0, "\\sqrt": 1.0, "\\ln": 1.0, "\\iff": 3.0, "\\implies": 3.0, "\\cdot": 0.75},
    **dict.fromkeys("mwMW", 0.95),
    **dict.fromkeys("ijlt.,|", 0.4),
    **dict.fromkeys("0123456789", 0.5),
}


def width(latex: str) -> float:
    """A slightly generous estimate, in ems."""
    tokens = _TOKEN.findall(latex)[::-1]
    total = 0.0
    while tokens:
        total += _run(tokens)
    return total


def _run(tokens: list[str]) -> float:
    """Up to the end of the present group. Of several rows, the widest counts."""
    widest = total = 0.0
    while tokens:
        if tokens[-1] == "}" or tokens[-1].startswith("\\end"):
            tokens.pop()
            break
        if tokens[-1] == "\\\\":
            tokens.pop()
            widest, total = max(widest, total), 0.0
        else:
            total += _item(tokens)
    return max(widest, total)


def _item(tokens: list[str]) -> float:
    if not tokens:
        return 0.0
    token = tokens.pop()
    if token == "{":
        return _run(tokens)
    if token.startswith("\\begin"):
        return 2.0 + 1.15 * _run(tokens)
    if token in ("\\frac", "\\dfrac"):
        return 0.3 + max(_item(tokens), _item(tokens))
    if token in ("^", "_"):
        size = _item(tokens)
        if tokens and tokens[-1] in ("^", "_"):
            tokens.pop()
            size = max(size, _item(tokens))
        return 0.05 + 0.8 * size
    if token in _UNSEEN:
        return 0.0
    return _WIDTHS.get(token, 0.85 if token.lstrip("\\")[:1].isupper() else 0.58)


def unbroken(latex: str) -> str:
    return latex.replace(BREAK, "").replace(PRODUCT_BREAK, "").replace(CLAUSE_BREAK, "")


def lines(latex: str, room: float) -> list[str]:
    """Fill lines of ``room`` ems. A clause of a condition starts a new line if it does not fit on the last."""
    filled, used = [""], 0.0
    for clause in latex.split(CLAUSE_BREAK):
        if used and used + width(clause) > room:
            filled.append("")
            used = 0.0
        for piece in re.split(f"(?=[{BREAK}{PRODUCT_BREAK}])", clause):
            size = width(piece)
            if used and used + size > room:
                filled.append("\\times" if piece.startswith(PRODUCT_BREAK) else "")
                used = 1.0
            filled[-1] += unbroken(piece)
            used += size
    return [line.strip() for line in filled]
