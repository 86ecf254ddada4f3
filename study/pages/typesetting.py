"""The working as HTML, with formulas and the state diagram as SVG pictures."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from html import escape
from typing import NamedTuple

from ...theory import Step, Working
from .diagram import diagram
from .markup import Embed, Picture, image_html, svg_picture

_SIZE = 16
_GAP = 3
_INDENT = 18


def working_html(
    working: Working,
    embed: Embed,
    width: int,
    ink: str = "#1d2127",
    muted: str = "#5d6570",
    *,
    steps_only: bool = False,
) -> str:
    """No picture is wider than `width`: chains break between their links, and the rest shrinks."""

    def image(picture: Picture) -> str:
        shrink = min((width - _INDENT) / picture.width, 1)
        size = {"width": round(picture.width * shrink), "height": round(picture.height * shrink)}
        return image_html(replace(picture, **size), embed)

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
            parts.append(f"<p>{image(diagram(working.transitions, ink))}</p>")
    section = ""
    for step in working.steps:
        if step.section != section:
            parts.append(f"<h4>{escape(section := step.section)}</h4>")
        lines = [image(line) for line in _lines(step, ink, width - _INDENT)]
        meaning = f'<span style="color: {muted}">{escape(step.meaning)}</span>'
        if step.given:
            parts.append(
                f'<p style="margin: 2px 0 2px {_INDENT}px">{lines[0]} &nbsp; {meaning}</p>'
            )
        else:
            parts.append(f'<p style="margin: 10px 0 2px 0">{meaning}</p>')
            parts += [f'<p style="margin: 0 0 2px {_INDENT}px">{line}</p>' for line in lines]
    return "\n".join(parts)


def _lines(step: Step, ink: str, width: int) -> Iterator[Picture]:
    """A step's chain, with its further lines starting under the first equals sign."""
    links = [(_glyphs(latex, ink), text) for latex, text in zip(step.latex, step.text, strict=True)]
    indent = links[0][0].width + _GAP
    line, x = [], 0.0
    for place, (glyphs, text) in enumerate(links):
        if place > 1 and x + glyphs.width > width:
            yield _joined(line, x)
            line, x = [], indent
        line.append((x, glyphs, text))
        x += glyphs.width + _GAP
    yield _joined(line, x)


class _Glyphs(NamedTuple):
    """SVG whose baseline is y = 0."""

    svg: str
    left: float
    top: float
    width: float
    height: float


@lru_cache(maxsize=2048)
def _glyphs(latex: str, ink: str) -> _Glyphs:
    from ziamath.config import config
    from ziamath.zmath import Latex

    config.svg2 = False  # Qt cannot draw SVG 2
    config.precision = 2
    svg = Latex(latex, size=_SIZE, color=ink).svg()
    parts = re.fullmatch(r'<svg[^>]*viewBox="([^"]*)"[^>]*>(.*)</svg>\s*', svg, re.DOTALL)
    if parts is None:
        raise ValueError(f"ziamath drew no picture of {latex}")
    return _Glyphs(parts[2], *map(float, parts[1].split()))


def _joined(line: list[tuple[float, _Glyphs, str]], width: float) -> Picture:
    top = min(-_SIZE, *(glyphs.top for _, glyphs, _ in line))
    bottom = max(_SIZE / 3, *(glyphs.top + glyphs.height for _, glyphs, _ in line))
    body = "".join(f'<g transform="translate({x - g.left:.1f} 0)">{g.svg}</g>' for x, g, _ in line)
    alt = " ".join(text for _, _, text in line)
    return svg_picture(body, (0, round(top), round(width), round(bottom - top) + 1), alt)
