"""The state diagram of a birth-death chain, as an SVG picture."""

from html import escape

from ...theory.writing.state_diagram import Transition
from .markup import Picture, svg_picture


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
            start = middle - way * (pitch / 2 - 10)
            end = middle + way * (pitch / 2 - 10)
            y = 50 - 15 * way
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
    return svg_picture("".join(parts), (-6, 0, int(x) + 40, 100), alt)
