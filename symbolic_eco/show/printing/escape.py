"""Keep a user's text as text in LaTeX."""

import unicodedata
from itertools import groupby

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon epsilon zeta eta theta vartheta iota kappa lambda mu mu nu xi pi rho varrho "
    "sigma varsigma tau upsilon varphi phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK_LETTERS = dict(zip("αβγδεϵζηθϑικλμµνξπρϱσςτυφϕχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_NAMES.split(), strict=True))
_MATH = {
    **{letter: "\\" + name for letter, name in GREEK_LETTERS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "±": r"\pm", "×": r"\times", "·": r"\cdot"},
    **{"→": r"\to", "←": r"\leftarrow", "⇒": r"\Rightarrow", "⇔": r"\Leftrightarrow", "∞": r"\infty", "−": "-"},
    **{"∑": r"\Sigma", "√": r"\surd", "∂": r"\partial", "∈": r"\in", "∅": r"\emptyset", "°": r"{}^\circ"},
    **{"²": "{}^2", "³": "{}^3", "¹": "{}^1", "′": "{}'", "<": "<", ">": ">", "|": "|"},
    **{chr(0x2080 + digit): f"{{}}_{digit}" for digit in range(10)},
}
_TEXT = {
    **{character: "\\" + character for character in "%&_#${}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "`": r"\textasciigrave{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", '"': "''"},
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "…": r"\dots{}", "\xa0": "~"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
# MathJax and KaTeX differ on commands inside \text, and agree on these between two of them.
_BETWEEN_WORDS = {
    **_MATH,
    **{character: "\\" + character for character in "%&_#${}"},
    **{"\\": r"\backslash", "^": r"{}^\wedge", "~": r"{\sim}", "`": "{}'"},
}


def escape_text(text: str) -> str:
    """For running text under pdflatex. A character that it has no glyph for is shown by its code point."""
    return "".join(map(_text_character, unicodedata.normalize("NFC", text)))


def _text_character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATH:
        return f"\\ensuremath{{{_MATH[character]}}}"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def text_in_math(text: str, command: str = "text") -> str:
    """Upright text inside a formula, for pdflatex, MathJax and KaTeX alike."""
    pieces = []
    for is_sign, characters in groupby(unicodedata.normalize("NFC", text), key=_BETWEEN_WORDS.__contains__):
        if is_sign:
            pieces += [f"{{{_BETWEEN_WORDS[character]}}}" for character in characters]
        else:
            run = "".join(map(_math_character, characters))
            pieces.append(f"\\{command if run.isascii() and run.isalnum() else 'text'}{{{run}}}")
    return "".join(pieces)


def _math_character(character: str) -> str:
    if character.isspace():
        return " "
    return f"[U+{ord(character):04X}]" if "U+" in _text_character(character) else character
