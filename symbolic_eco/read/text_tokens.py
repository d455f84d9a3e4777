"""Model text cut into tokens, and the tokens into statements."""

import re
import unicodedata
from collections.abc import Iterator

from lark import Token

from symbolic_eco.algebra.exact import exact
from symbolic_eco.read.functions import function_named
from symbolic_eco.read.parsing import place, token
from symbolic_eco.read.source import Source
from symbolic_eco.read.syntax import BRACKETS, MAX_NESTING, TOO_DEEP

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTER = rf"[^\W\d{_RAISED}¼-¾⅐-⅞]"
NAME = rf"{_LETTER}(?:(?<=_)\{{[\w, ]+\}}|{_LETTER}|[0-9\u0300-\u036f])*"
NUMBER = r"(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"

# Each spelling with its kind of token and its plain form.
OPERATORS = {
    spelling: (kind, spellings.split()[0])
    for kind, choices in {
        "SIGN": ["+", "- − – — ‐ ‑"],
        "TIMES": ["* · ⋅ × ∗ ∙ •", "/ ÷ ∕ ⁄", "∘ ⊙"],
        "_POWER": ["^ ** ˆ"],
        "RELATION": ["= == := ≡", "!= ≠", "<", ">", "<= ≤ ⩽", ">= ≥ ⩾", "≈ ~=", "<< ≪", ">> ≫"],
        "NUMBER": ["∞"],
        "_AND": ["and & && ∧"],
        "_OR": ["or || ∨"],
        "_NOT": ["not ¬"],
        "_IMPLIES": ["implies => ==> -> ⇒ ⟹ →"],
        "_IFF": ["iff <=> <-> ⇔ ⟺"],
        "_DOTS": [".. ... …"],
        "_PRIME": ["' ′ ’ ″"],
        "_COMMA": [","],
        "ROUND": ["("],
        "SQUARE": ["["],
        "CURLY": ["{"],
        "_CLOSE": [")", "]", "}", "⌋", "⌉"],
    }.items()
    for spellings in choices
    for spelling in spellings.split()
}
_MARKS = "|".join(re.escape(mark) for mark in sorted(OPERATORS, key=len, reverse=True) if not mark.isalpha())
_TOKEN = re.compile(
    rf"""(?P<skip>[^\S\n]+|[\u200b-\u200d\u2060\ufeff]|\#.*|(?:\\|\.\.\.)[^\S\n]*(?:\#.*)?\n)
    |(?P<end>[\n;])|(?P<number>{NUMBER})|(?P<mark>{_MARKS}|[|ˆ⌊⌈])
    |(?P<stepped>(?P<stem>{NAME})_\{{(?:(?P<label>\w+),\ ?)?(?P<shift>\w+\ ?[-+]\ ?[0-9]+)\}})
    |(?P<name>{NAME})|(?P<raised>⁻?[{_RAISED}]+)""",
    re.VERBOSE,
)
_PROSE = re.compile(rf"(?:title|source|note)[ \t]*:(?!=).*|latex[ \t]+{NAME}[ \t]*=[^#\n]*", re.IGNORECASE)
_KEYWORD = re.compile(
    r"(assume|real|nonnegative|positive|index|functions?(?!\())\b(?=[^\S\n]+[^\s=:]|\()"
    r"|(vector|matrix)(?=[ \t]+[^\W\d][^=;#\n]*(?:[;#\n]|$))",
    re.IGNORECASE,
)
_BRACKET_NEXT = re.compile(r"[^\S\n]*\(")
ONLY_IN_CLAIMS = ("≈", "<<", ">>", "∞", "limit", "limit+", "limit-")
NOT_IN_A_MODEL = "Only exact relations can be read in a model: limits and approximations belong in claims."
AWAITS_MORE = {"SIGN", "TIMES", "_POWER", "RELATION", "_AND", "_OR", "_IMPLIES", "_IFF"}
OPENING = ("ROUND", "SQUARE", "CURLY")
ROUNDINGS = {"⌊": "floor", "⌈": "ceil"}
_HINTS = {
    "\\": "To read LaTeX, use Model.from_latex or a .tex file.",
    "$": "To read LaTeX, use Model.from_latex or a .tex file.",
    "%": "A comment starts with #, 5% is written 0.05, and a remainder is mod(t, T).",
    ".": "Write a product with *, and a name with letters, digits and _.",
    "?": "If it stands for a Greek letter, the file was saved in an encoding without them: save it as UTF-8.",
}


def plain_name(spelling: str) -> str:
    """``alpha_12`` for ``alpha_{12}``, ``N_1`` for ``N₁``, and plain letters for mathematical italics."""
    lowered = re.sub(r"(?<![_₀-ₜᵢ-ᵪⱼ])(?=[₀-ₜᵢ-ᵪⱼ])", "_", spelling)
    return unicodedata.normalize("NFKC", re.sub(r"[{} ]", "", lowered).replace(",", "_"))


def statement_tokens(source: Source, start: int, end: int, keywords: bool = True) -> list[list[Token]]:
    """The tokens of each statement. One runs on inside brackets, and where a sign ends a line or begins the next."""
    statements: list[list[Token]] = []
    opened: list[Token] = []
    ended = ";"
    for current in paired_bars(list(_tokens(source, start, end, keywords))):
        if current.type == "END":
            ended = ";" if ";" in (ended, current) else "\n"
            continue
        if keywords and current.type != "NAME" and current in ONLY_IN_CLAIMS:
            raise source.error(place(current), NOT_IN_A_MODEL)
        last = statements[-1][-1] if statements else None
        runs_on = last is not None and last.type != "PROSE" and AWAITS_MORE & {last.type, current.type}
        if ended and not opened and (ended == ";" or not runs_on):
            statements.append([])
        if current.type == "KEYWORD" and statements[-1]:
            current = token("NAME", source.text[place(current) : place(current) + len(current)], place(current))
        ended = ""
        match_bracket(current, opened, source)
        statements[-1].append(current)
    check_closed(opened, source)
    return statements


def paired_bars(tokens: list[Token]) -> list[Token]:
    """``|x|`` as ``abs(x)``. A bar closes where one is open and a term has just ended; otherwise it opens."""
    paired: list[Token] = []
    opened: list[str] = []
    for current in tokens:
        at = place(current)
        if current.type != "BAR":
            opened = opened[:-1] if current.type == "_CLOSE" else opened + ["("] * (current.type in OPENING)
            paired.append(current)
        elif opened[-1:] == ["|"] and paired[-1].type in ("NAME", "SYMBOL", "NUMBER", "_CLOSE"):
            opened.pop()
            paired.append(token("_CLOSE", "|", at))
        elif _is_condition(paired):
            paired.append(token("_OR", "or", at))
        else:
            opened.append("|")
            paired += [token("FUNCTION", "abs", at), token("ROUND", "|", at)]
    return paired


def _is_condition(before: list[Token]) -> bool:
    """Whether these tokens end in a comparison in brackets, after which a bar means "or", as in SymPy."""
    depth = 0
    for current in reversed(before):
        depth += (current.type == "_CLOSE") - (current.type in OPENING)
        if depth <= 0 or current.type == "RELATION":
            return depth > 0
    return False


def match_bracket(current: Token, opened: list[Token], source: Source) -> None:
    """Keep ``opened`` up to date, and refuse a bracket that closes nothing or the wrong thing."""
    if current.type in OPENING:
        opened.append(current)
        if len(opened) > MAX_NESTING:
            raise source.limit(place(current), TOO_DEEP)
    elif current.type == "_CLOSE":
        if not opened:
            raise source.error(place(current), f"This '{current}' closes no bracket. Take it out, or open one.")
        if BRACKETS[opened[-1]] != current:
            message = f"This '{opened[-1]}' is met by '{current}'. Close it with '{BRACKETS[opened[-1]]}' first."
            raise source.error(place(opened[-1]), message)
        opened.pop()


def check_closed(opened: list[Token], source: Source) -> None:
    if opened:
        raise source.error(place(opened[-1]), f"This '{opened[-1]}' is never closed. Add '{BRACKETS[opened[-1]]}'.")


def _tokens(source: Source, at: int, end: int, keywords: bool) -> Iterator[Token]:
    text, line_start = source.text, keywords
    while at < end:
        if line_start and (match := _PROSE.match(text, at, end)):
            yield token("PROSE", match[0], at)
        elif line_start and (match := _KEYWORD.match(text, at, end)):
            yield token("KEYWORD", match[0].lower(), at)
        elif match := _TOKEN.match(text, at, end):
            yield from _read_token(match, source)
        else:
            hint = _HINTS.get(text[at], "Take it out, or put it in a comment after #.")
            raise source.error(at, f"The character {text[at]!r} has no meaning here. {hint}")
        line_start = (keywords and match.lastgroup == "end") or (line_start and match.lastgroup == "skip")
        at = match.end()


def _read_token(match: re.Match[str], source: Source) -> Iterator[Token]:
    kind, text, at = match.lastgroup, match[0], match.start()
    if kind == "end":
        yield token("END", text, at)
    elif text == "|":
        yield token("BAR", text, at)
    elif text in ROUNDINGS:
        yield from (token("FUNCTION", ROUNDINGS[text], at), token("ROUND", text, at))
    elif kind == "stepped":  # N_{t+1} is N(t+1)
        yield token("NAME", plain_name("_".join(filter(None, match.group("stem", "label")))), at)
        yield token("ROUND", "(", match.start("shift"))
        yield from _tokens(source, *match.span("shift"), keywords=False)
        yield token("_CLOSE", ")", match.end("shift"))
    elif text == "″":
        yield from [token("_PRIME", "'", at)] * 2
    elif text in OPERATORS:
        yield token(*OPERATORS[text], at)
    elif kind == "number":
        if source.text.startswith("_", match.end()):
            raise source.error(match.end(), "Write a number without separators, as in 1000 or 1e3.")
        with source.blaming(at):
            exact(text)
        yield token("NUMBER", text, at)
    elif kind == "raised":
        yield token("_POWER", "^", at)
        yield token("NUMBER", unicodedata.normalize("NFKC", text), at)
    elif kind == "name" and "\u0307" in (apart := unicodedata.normalize("NFD", text)):  # a letter with a dot above
        yield token("NAME", plain_name(apart.replace("\u0307", "")), at)
        yield token("_PRIME", "'", at)
    elif kind == "name":
        function = function_named(text) if _BRACKET_NEXT.match(source.text, match.end()) else None
        yield token("FUNCTION", function, at) if function else token("NAME", plain_name(text), at)
