"""Convert prose to LaTeX, with ASCII commands for the symbols that Queuescope's own text uses."""

import re

_GREEK = {"λ": "lambda", "μ": "mu", "µ": "mu", "ρ": "rho", "σ": "sigma", "π": "pi", "θ": "theta"}
_GREEK |= {"γ": "gamma", "α": "alpha"}
_SIGNS = {"≥": "ge", "≤": "le", "∞": "infty", "Σ": "Sigma", "·": "cdot", "…": "dots", "×": "times"}
_SIGNS |= {"≈": "approx"}
_ACCENTS = {"á": r"\'a", "é": r"\'e", "ä": r"\"a"}
_REPLACED = {letter: rf"$\{name}$" for letter, name in (_GREEK | _SIGNS).items()} | _ACCENTS
_REPLACED |= {letter: rf"\{letter}" for letter in "%&_#${}"}
_REPLACED |= {"−": "$-$", "<": "$<$", ">": "$>$", "\\": r"\textbackslash{}"}
_REPLACED |= {"^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_SCRIPTS = {
    "_": ("₀₁₂₃₄₅₆₇₈₉ₐₖₘₙₛⱼᵢ₊₋", "0123456789akmnsji+-"),
    "^": ("⁰¹²³⁴⁵⁶⁷⁸⁹⁻ᶜᵏⁿ", "0123456789-ckn"),
}
"""For each LaTeX mark, the subscript or superscript characters and their plain forms."""


def escape_latex(text: str) -> str:
    """Return the text with its special characters, Greek letters and scripts written as LaTeX.

    Scripts are subscripts and superscripts. A character that no table here lists is left as it is.
    """
    text = "".join(_REPLACED.get(letter, letter) for letter in text)
    for mark, (small, plain) in _SCRIPTS.items():
        table = str.maketrans(small, plain)
        text = re.sub(
            f"[{small}]+", lambda run, m=mark, t=table: f"${m}{{{run[0].translate(t)}}}$", text
        )
    return re.sub(r"(?<!\\)\$\$", " ", text)
