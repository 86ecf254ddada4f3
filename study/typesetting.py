"""The working as HTML, with formulas and the state diagram as SVG pictures."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from html import escape

from ..theory import Working
from ..theory.state_diagram import Transition

_SIZE = 16
_AXIS = 0.25 * _SIZE
"""How far above the baseline a fraction's bar and an equals sign lie."""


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
    ink: str = "#1d2127",
    muted: str = "#5d6570",
    *,
    steps_only: bool = False,
) -> str:
    """Each link of a chain is a picture of its own, so that a long chain wraps."""
    parts = []
    if not steps_only:
        parts.append(f"<h3>{escape(working.heading)}</h3>")
        parts.append(
            "<ul>" + "".join(f"<li>{escape(each)}</li>" for each in working.assumptions) + "</ul>"
        )
        parts += [f"<p><b>{escape(note)}</b></p>" for note in working.notes]
        if working.transitions:
            parts.append(f"<p>{image_html(diagram(working.transitions, ink), embed)}</p>")
    for step in working.steps:
        links = zip(step.latex, step.text, strict=True)
        chain = " ".join(image_html(formula(latex, text, ink), embed) for latex, text in links)
        parts.append(
            f'<p style="margin: 10px 0 2px 0; color: {muted}">{escape(step.meaning)}</p>'
            f'<p style="margin: 0 0 0 18px">{chain}</p>'
        )
    return "\n".join(parts)


@lru_cache(maxsize=2048)
def formula(latex: str, alt: str, ink: str) -> Picture:
    """Padded to be centred on its axis, so that pictures aligned by their middles line up."""
    from ziamath.config import config
    from ziamath.zmath import Latex

    config.svg2 = False  # Qt cannot draw SVG 2
    config.precision = 2
    svg = Latex("{}" + latex, size=_SIZE, color=ink).svg()
    opening = re.match(r'<svg[^>]*viewBox="([^"]*)"[^>]*>', svg)
    if opening is None:
        raise ValueError(f"ziamath drew no picture of {latex}")
    left, top, width, height = map(float, opening[1].split())
    half, across = int(max(-_AXIS - top, top + height + _AXIS)) + 1, int(width) + 2
    return _svg(svg[opening.end() :], (left, -_AXIS - half, across, 2 * half), alt)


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
    return _svg("".join(parts) + "</svg>", (-6, 0, int(x) + 40, 100), alt)


def _svg(rest: str, box: tuple[float, float, int, int], alt: str) -> Picture:
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{box[2]}" height="{box[3]}" viewBox="{" ".join(map(str, box))}">'
    )
    return Picture((opening + rest).encode(), "image/svg+xml", box[2], box[3], alt)
