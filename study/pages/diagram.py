"""Draw the state diagram of a birth-death chain as an SVG picture."""

from html import escape

from ...theory.writing.state_diagram import Transition
from .markup import Picture, svg_picture


def draw_state_diagram(transitions: tuple[Transition, ...], color: str) -> Picture:
    """Draw the states in a row, with arrows for arrivals above and for departures below."""
    elements, x, drawn = [], 26.0, set()

    def add_text(at: float, y: float, words: str) -> None:
        """Add a line of text that is centred at `at`."""
        position = f'x="{at}" y="{y}" text-anchor="middle"'
        elements.append(
            f'<text {position} font-family="sans-serif" font-size="12" '
            f'fill="{color}">{escape(words)}</text>'
        )

    def add_state(at: float, n: int) -> None:
        """Add the circle for state n, unless it is drawn already."""
        if n not in drawn:
            drawn.add(n)
            radius = max(15, 4 * len(str(n)) + 2)
            elements.append(
                f'<ellipse cx="{at}" cy="50" rx="{radius}" ry="15" fill="none" stroke="{color}"/>'
            )
            add_text(at, 54, str(n))

    spacing = max(84, *(7 * len(label) + 14 for t in transitions for label in (t.up, t.down)))
    for transition in transitions:
        add_state(x, transition.state)
        add_state(x + spacing, transition.state + 1)
        for direction, label in ((1, transition.up), (-1, transition.down)):
            middle = x + spacing / 2
            start = middle - direction * (spacing / 2 - 10)
            end = middle + direction * (spacing / 2 - 10)
            y = 50 - 15 * direction
            elements.append(
                f'<path d="M{start} {y} Q{middle} {y - 22 * direction} {end} {y}" fill="none" '
                f'stroke="{color}"/>'
            )
            arrowhead = f"l{-9 * direction} {-1.5 * direction} l{4 * direction} {-6 * direction} z"
            elements.append(f'<path d="M{end} {y} {arrowhead}" fill="{color}"/>')
            add_text(middle, 54 - 37 * direction, label)
        x += spacing
        if transition.omits_following:
            add_text(x + 38, 54, "· · ·")
            x += 76 if transition is not transitions[-1] else 30
    alt = "State diagram. " + "; ".join(str(each).partition("\n")[0] for each in transitions)
    return svg_picture("".join(elements), (-6, 0, int(x) + 40, 100), alt)
