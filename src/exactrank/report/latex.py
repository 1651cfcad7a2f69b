"""Any text as LaTeX that pdflatex compiles with no package but the standard ones."""

import re
import unicodedata

from ..errors import warn

MATHEMATICS = {
    "±": r"\pm", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∼": r"\sim",
    "∞": r"\infty", "−": "-", "µ": r"\mu", "°": r"^\circ", "×": r"\times", "·": r"\cdot",
    "⋅": r"\cdot", "√": r"\surd", "∆": r"\Delta", "∑": r"\Sigma", "′": "'", "″": "''",
    "→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow",
    "↔": r"\leftrightarrow", "⁄": "/", "ς": r"\varsigma", "ο": "o",
}  # fmt: skip
for _letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    MATHEMATICS[_letter] = "\\" + (_name.lower() if _letter.islower() else _name.title())
SPELLINGS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "–": "--",
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${formula}$" for character, formula in MATHEMATICS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
}
# LaTeX's default font has these, and the letters of ASCII under the accents that follow.
BUILT_IN = "¡¢£¤¥¦§©ª¬®¶º¿ÆØßæøıŁłŒœ÷—‘’“”†‡•…‰€™℃¼½¾"
ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}
# LaTeX empties \@nodocument when a document begins. So the file compiles alone, or inside another.
OPENING = r"""% Compile this file alone, or \input it in a document that has \usepackage{longtable}.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\tablesend{}\else
\documentclass{article}\usepackage[margin=2cm]{geometry}\usepackage{longtable}
\def\tablesend{\end{document}}\begin{document}\fi
"""
CLOSING = "\\tablesend\n"


def _spelled(character: str) -> str | None:
    """Return None for a character that pdflatex cannot set."""
    if character in SPELLINGS or character.isascii() or character in BUILT_IN:
        return SPELLINGS.get(character, character)
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in ACCENTS and character < "\u0180":
        return character
    if (plain := unicodedata.normalize("NFKC", character)) == character:
        return None
    parts = list(map(_spelled, plain))
    if None in parts:
        return None
    text = "".join(filter(None, parts))
    command = SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
    return f"{command}{{{text}}}" if command else text


def in_latex(text: str) -> str:
    """Other scripts stay as they are, with a warning that they need another engine."""
    spelled = {character: _spelled(character) for character in set(text)}
    if None in spelled.values():
        warn(
            "Some labels have characters that pdflatex cannot set. Compile the file with XeLaTeX "
            "or LuaLaTeX, and a font that has them."
        )
    parts = re.split(r"(?<=-)(?=-)|(?<=')(?=')", text)  # TeX would join such pairs.
    return "{}".join("".join(spelled[c] or c for c in part) for part in parts)
