"""The working as HTML, with formulas and the state diagram as SVG pictures."""

import base64
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from html import escape
from typing import NamedTuple

from ..theory import Step, Working
from ..theory.state_diagram import Transition

_SIZE = 16
_GAP = 3
_INDENT = 18


@dataclass(frozen=True)
class Picture:
    data: bytes
    kind: str
    width: int
    height: int
    alt: str


Embed = Callable[[Picture], str]
"""Gives the address under which a page finds a picture."""


def data_address(picture: Picture) -> str:
    return f"data:{picture.kind};base64,{base64.b64encode(picture.data).decode()}"


def image_html(picture: Picture, embed: Embed) -> str:
    size = f'width="{picture.width}" height="{picture.height}"'
    return (
        f'<img src="{embed(picture)}" {size} alt="{escape(picture.alt)}" style="vertical-align: '
        'middle">'
    )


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
        parts += [f"<p><b>Method.</b> {escape(' '.join(working.method))}</p>"] * bool(
            working.method
        )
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
    return _svg(body, (0, round(top), round(width), round(bottom - top) + 1), alt)


def diagram(transitions: tuple[Transition, ...], ink: str) -> Picture:
    """States in a row, with arrivals along the top and departures along the bottom."""
    parts, x, drawn = [], 26.0, set()

    def text(at: float, y: float, words: str) -> None:
        place = f'x="{at}" y="{y}" text-anchor="middle"'
        parts.append(
            f'<text {place} font-family="sans-serif" font-size="12" '
            f'fill="{ink}">{escape(words)}</text>'
        )

    def state(at: float, n: int) -> None:
        if n not in drawn:
            drawn.add(n)
            half = max(15, 4 * len(str(n)) + 2)
            parts.append(
                f'<ellipse cx="{at}" cy="50" rx="{half}" ry="15" fill="none" stroke="{ink}"/>'
            )
            text(at, 54, str(n))

    pitch = max(84, *(7 * len(label) + 14 for t in transitions for label in (t.up, t.down)))
    for transition in transitions:
        state(x, transition.state)
        state(x + pitch, transition.state + 1)
        for way, label in ((1, transition.up), (-1, transition.down)):
            middle = x + pitch / 2
            start, end, y = (
                middle - way * (pitch / 2 - 10),
                middle + way * (pitch / 2 - 10),
                50 - 15 * way,
            )
            parts.append(
                f'<path d="M{start} {y} Q{middle} {y - 22 * way} {end} {y}" fill="none" '
                f'stroke="{ink}"/>'
            )
            parts.append(
                f'<path d="M{end} {y} l{-9 * way} {-1.5 * way} l{4 * way} {-6 * way} z" '
                f'fill="{ink}"/>'
            )
            text(middle, 54 - 37 * way, label)
        x += pitch
        if transition.then_gap:
            text(x + 38, 54, "· · ·")
            x += 76 if transition is not transitions[-1] else 30
    alt = "State diagram. " + "; ".join(str(each).partition("\n")[0] for each in transitions)
    return _svg("".join(parts), (-6, 0, int(x) + 40, 100), alt)


def _svg(body: str, box: tuple[float, float, int, int], alt: str) -> Picture:
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{box[2]}" height="{box[3]}" viewBox="{" ".join(map(str, box))}">'
    )
    return Picture(f"{opening}{body}</svg>".encode(), "image/svg+xml", box[2], box[3], alt)
