"""Draw the state diagram of any small Markov chain as an SVG picture."""

import cmath
import math
from html import escape

from ...core.base.formatting import printable_text
from ...core.model import Chain
from ...theory.writing.chain_text import rate_text, transition_lines
from .chain_layout import layout_states
from .markup import Picture, svg_picture

MAX_DRAWN_STATES, MAX_DRAWN_TRANSITIONS = 30, 100
_LETTER, _HALF_HEIGHT = 7.2, 16
"""The mean width of a letter, and half the height of a state. All sizes are in pixels."""
_BEND = 0.16
"""How far the control point of a curved arrow lies to its left, as a fraction of its length."""


def can_draw(chain: Chain) -> bool:
    """Return whether a chain is small enough for its diagram to be readable."""
    return len(chain.states) <= MAX_DRAWN_STATES and len(chain.transitions) <= MAX_DRAWN_TRANSITIONS


def draw_chain(chain: Chain, color: str) -> Picture:
    """Draw the states, and an arrow with its rate for each transition. The start is drawn bold."""
    drawing = _ChainDrawing(chain, color)
    pairs = {(source, target) for source, target, _ in chain.transitions}
    for source, target, rate in chain.transitions:
        if source == target:
            drawing.add_loop(
                source, {a + b - source for a, b in pairs if source in (a, b)}, rate_text(rate)
            )
        else:
            drawing.add_arrow(source, target, rate_text(rate), (target, source) in pairs)
    return drawing.picture("State diagram. " + "; ".join(transition_lines(chain)))


class _ChainDrawing:
    """The elements of one diagram. Points are complex numbers."""

    def __init__(self, chain: Chain, color: str) -> None:
        names, self._color = [*map(printable_text, chain.states)], color
        self._radii = [max(_HALF_HEIGHT, _LETTER * len(name) / 2 + 9) for name in names]
        places = layout_states(len(names), [each[:2] for each in chain.transitions])
        arrows = sum(each.source != each.target for each in chain.transitions)
        room = 110 * (arrows > 2.4 * len(names))  # crossing arrows need space for their labels
        across = 2 * max(self._radii) + 64
        self._bend = _BEND / 2 if room else _BEND
        self._centres = [
            complex(x * (across + room), y * (min(across, 130) + room)) for x, y in places
        ]
        self._elements: list[str] = []
        self._boxes: list[tuple[complex, complex]] = []
        """The centre of each state and label, and half its size."""
        self._corners: list[complex] = []
        for index, (name, centre) in enumerate(zip(names, self._centres, strict=True)):
            size = f'rx="{self._radii[index]:.1f}" ry="{_HALF_HEIGHT}"'
            pen = f'stroke="{color}" stroke-width="{2.2 if index == chain.start else 1}"'
            place = f'cx="{centre.real:.1f}" cy="{centre.imag:.1f}"'
            self._elements.append(f'<ellipse {place} {size} fill="none" {pen}/>')
            self._add_text(centre, name, complex(self._radii[index], _HALF_HEIGHT))

    def add_arrow(self, source: int, target: int, label: str, has_reverse: bool) -> None:
        """Add an arrow, which is curved if another runs back or if a state is in its way."""
        first, last = self._centres[source], self._centres[target]
        left = (last - first) * -1j
        bends = [self._bend, 2 * _BEND, 3 * _BEND] if has_reverse else [0, 2 * _BEND, -2 * _BEND]
        controls = [(first + last) / 2 + bend * left for bend in bends]
        control = min(controls, key=lambda each: self._states_crossed(source, each, target))
        start, end = self._rim(source, control), self._rim(target, control)
        self._add_path(f"M{_xy(start)} Q{_xy(control)} {_xy(end)}", end, end - control)
        self._corners.append(_on_curve(start, control, end, 0.5))
        side = left / abs(left)
        offset = side * _reach(label, side)
        places = [
            _on_curve(start, control, end, along) + sign * offset
            for sign in (1, -1)[: 2 - has_reverse]
            for along in (0.5 if abs(last - first) < 1.3 * self._shortest else 0.3, 0.35, 0.65, 0.2)
        ]
        self._add_text(min(places, key=lambda at: self._overlaps(at, label)), label, _half(label))

    def add_loop(self, state: int, neighbours: set[int], label: str) -> None:
        """Add an arrow from a state to itself, on the side that is furthest from its neighbours."""
        centre = self._centres[state]
        taken = [self._centres[each] - centre for each in neighbours - {state}]
        sides = [cmath.rect(1, math.radians(x)) for x in (-90, 90, 180, 0, -135, -45, 135, 45)]
        side = max(
            sides, key=lambda x: round(min([1.5, *(abs(cmath.phase(y / x)) for y in taken)]), 2)
        )
        rim = self._rim(state, centre + side)
        start, end = (self._rim(state, rim + turn * 9j * side) for turn in (-1, 1))
        first, second = (rim + side * (34 + turn * 24j) for turn in (-1, 1))
        self._add_path(f"M{_xy(start)} C{_xy(first)} {_xy(second)} {_xy(end)}", end, end - second)
        self._add_text(rim + side * (26 + _reach(label, side)), label, _half(label))

    def picture(self, alt: str) -> Picture:
        """Return the finished picture."""
        points = [
            *self._corners,
            *(at + sign * half for at, half in self._boxes for sign in (1, -1)),
        ]
        xs, ys = [each.real for each in points], [each.imag for each in points]
        left, top = math.floor(min(xs)) - 6, math.floor(min(ys)) - 6
        box = left, top, math.ceil(max(xs)) + 6 - left, math.ceil(max(ys)) + 6 - top
        return svg_picture("".join(self._elements), box, alt)

    @property
    def _shortest(self) -> float:
        return min(abs(a - b) for a in self._centres for b in self._centres if a != b)

    def _rim(self, state: int, toward: complex) -> complex:
        """Return the point on a state's outline in the direction of another point."""
        way = toward - self._centres[state]
        size = math.hypot(way.real / (self._radii[state] + 1), way.imag / (_HALF_HEIGHT + 1))
        return self._centres[state] + way / (size or 1)

    def _states_crossed(self, source: int, control: complex, target: int) -> int:
        ends = self._centres[source], self._centres[target]
        points = [_on_curve(ends[0], control, ends[1], step / 20) for step in range(1, 20)]
        return sum(
            any(abs(x - centre) < abs(self._rim(state, x) - centre) + 5 for x in points)
            for state, centre in enumerate(self._centres)
            if state not in (source, target)
        )

    def _overlaps(self, at: complex, label: str) -> int:
        """Return how many states and labels a label would touch."""
        gaps = ((other - at, half + _half(label)) for other, half in self._boxes)
        return sum(abs(a.real) < b.real + 2 and abs(a.imag) < b.imag + 2 for a, b in gaps)

    def _add_path(self, path: str, tip: complex, direction: complex) -> None:
        unit = direction / abs(direction)
        head = " L".join(_xy(tip + unit * corner) for corner in (0, -9 + 3.4j, -9 - 3.4j))
        self._elements.append(f'<path d="{path}" fill="none" stroke="{self._color}"/>')
        self._elements.append(f'<path d="M{head} z" fill="{self._color}"/>')

    def _add_text(self, at: complex, text: str, half: complex) -> None:
        self._boxes.append((at, half))
        self._elements.append(
            f'<text x="{at.real:.1f}" y="{at.imag + 4:.1f}" text-anchor="middle" '
            f'font-family="sans-serif" font-size="12" fill="{self._color}">{escape(text)}</text>'
        )


def _half(label: str) -> complex:
    """Return half the width and half the height of a label."""
    return complex(_LETTER * len(label) / 2, 6)


def _reach(label: str, side: complex) -> float:
    """Return how far a label's centre must be from a line to clear it, on one of its sides."""
    return abs(side.real) * _half(label).real + abs(side.imag) * _half(label).imag + 3


def _on_curve(start: complex, control: complex, end: complex, along: float) -> complex:
    return (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end


def _xy(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"
