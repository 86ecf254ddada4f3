"""Typeset a working as HTML, with its formulas and its state diagram as SVG pictures."""

import re
from collections.abc import Iterator
from functools import lru_cache
from html import escape
from typing import NamedTuple

from ...theory import Step, Working
from ...theory.writing.steps import sections_of
from ...theory.writing.tables import WorkingTable
from .chain_diagram import can_draw, draw_chain
from .diagram import draw_state_diagram
from .markup import Embed, Picture, fitted, image_html, svg_picture

_FONT_SIZE = 16
"""The size of the formulas. This and the next two constants are in pixels."""
_SPACING = 3
"""The gap between two expressions of an equation."""
_INDENT = 18


def working_html(
    working: Working,
    embed: Embed,
    width: int,
    text_color: str = "#1d2127",
    muted_color: str = "#5d6570",
    *,
    steps_only: bool = False,
) -> str:
    """Return a working as HTML. `steps_only` leaves out the introduction and the state diagram.

    No picture is wider than `width`. A long equation is broken between its expressions, and a
    picture that is still too wide is scaled down.
    """

    def image(picture: Picture) -> str:
        """Return the img element for a picture, scaled down to fit the width."""
        return image_html(fitted(picture, width - _INDENT), embed)

    def muted(text: str) -> str:
        return f'<span style="color: {muted_color}">{escape(text)}</span>'

    parts = []
    if not steps_only:
        parts.append(f"<h3>{escape(working.heading)}</h3>")
        parts.append(
            "<ul>" + "".join(f"<li>{escape(each)}</li>" for each in working.assumptions) + "</ul>"
        )
        if working.method:
            parts.append(f"<p><b>Method.</b> {escape(' '.join(working.method))}</p>")
        parts += [f"<p><b>{escape(note)}</b></p>" for note in working.notes]
        if working.transitions:
            parts.append(f"<p>{image(draw_state_diagram(working.transitions, text_color))}</p>")
        if working.chain and can_draw(working.chain):
            parts.append(f"<p>{image(draw_chain(working.chain, text_color))}</p>")
    for section, tables, steps in sections_of(working):
        if section:
            parts.append(f"<h4>{escape(section)}</h4>")
        for table in tables:
            parts.append(f'<p style="margin: 10px 0 2px 0">{muted(table.caption)}</p>')
            parts.append(_table_html(table))
        for step in steps:
            lines = [image(line) for line in _equation_lines(step, text_color, width - _INDENT)]
            meaning = muted(step.meaning)
            if step.given:
                parts.append(
                    f'<p style="margin: 2px 0 2px {_INDENT}px">{lines[0]} &nbsp; {meaning}</p>'
                )
            else:
                parts.append(f'<p style="margin: 10px 0 2px 0">{meaning}</p>')
                parts += [f'<p style="margin: 0 0 2px {_INDENT}px">{line}</p>' for line in lines]
    return "\n".join(parts)


def _table_html(table: WorkingTable) -> str:
    """Return a table of a working, in which no cell is broken over two lines."""
    header, *rows = table.cells()

    def row_html(row: list[str], tag: str) -> str:
        opening = f'<{tag} align="left" style="padding: 2px 12px 2px 0; white-space: nowrap">'
        return f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in row)}</tr>"

    body = row_html(header, "th") + "".join(row_html(row, "td") for row in rows)
    return f'<table style="margin: 0 0 6px {_INDENT}px">{body}</table>'


def _equation_lines(step: Step, text_color: str, width: int) -> Iterator[Picture]:
    """Yield a step's equation line by line. Further lines start under the first equals sign."""
    expressions = [
        (_typeset(latex, text_color), text)
        for latex, text in zip(step.latex, step.text, strict=True)
    ]
    indent = expressions[0][0].width + _SPACING
    line, x = [], 0.0
    for index, (glyphs, text) in enumerate(expressions):
        if index > 1 and x + glyphs.width > width:
            yield _line_picture(line, x)
            line, x = [], indent
        line.append((x, glyphs, text))
        x += glyphs.width + _SPACING
    yield _line_picture(line, x)


class _Glyphs(NamedTuple):
    """A typeset expression as SVG elements with the baseline at y = 0, and their bounding box."""

    svg: str
    left: float
    top: float
    width: float
    height: float


@lru_cache(maxsize=2048)
def _typeset(latex: str, text_color: str) -> _Glyphs:
    """Typeset a LaTeX expression with ziamath."""
    from ziamath.config import config
    from ziamath.zmath import Latex

    config.svg2 = False  # Qt cannot draw SVG 2
    config.precision = 2
    spaced = latex.replace(" & ", r" \;\; & ")  # or else a row reads as a subtraction
    svg = Latex(spaced, size=_FONT_SIZE, color=text_color).svg()
    parts = re.fullmatch(r'<svg[^>]*viewBox="([^"]*)"[^>]*>(.*)</svg>\s*', svg, re.DOTALL)
    if parts is None:
        raise ValueError(f"ziamath drew no picture of {latex}")
    return _Glyphs(parts[2], *map(float, parts[1].split()))


def _line_picture(line: list[tuple[float, _Glyphs, str]], width: float) -> Picture:
    """Return one picture for a line of expressions, each given as (x, glyphs, plain text)."""
    top = min(-_FONT_SIZE, *(glyphs.top for _, glyphs, _ in line))
    bottom = max(_FONT_SIZE / 3, *(glyphs.top + glyphs.height for _, glyphs, _ in line))
    body = "".join(f'<g transform="translate({x - g.left:.1f} 0)">{g.svg}</g>' for x, g, _ in line)
    alt = " ".join(text for _, _, text in line)
    return svg_picture(body, (0, round(top), round(width), round(bottom - top) + 1), alt)
