"""Placing the states of a Markov chain on a plane, so that its diagram is easy to read."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...core.model import Floats

_MAX_ARRANGED = 150
"""More states than this are put on a grid in their own order."""
_MAX_COMPARED = 30
"""Up to this many states, several arrangements are tried and the clearest is kept."""
_ROW = 8
"""A longer line of states is folded into rows."""
_CLEARANCE = 0.33
"""A line that passes closer than this to a state that it does not join counts against a layout."""

Pairs = list[tuple[int, int]]


def layout_states(count: int, pairs: Iterable[tuple[int, int]]) -> list[tuple[float, float]]:
    """Return a place for each state. `pairs` are the source and the target of each transition.

    The nearest two states are 1 apart, the least x and y are 0, and y grows downward. States that
    form a line stand in a row. Otherwise the distances follow those along the transitions, by
    stress majorization. The result is the same for the same input.
    """
    edges = sorted({(min(a, b), max(a, b)) for a, b in pairs if a != b})
    line = _as_line(count, edges) if edges else list(range(count))
    if line is not None or count > _MAX_ARRANGED:
        return _in_rows(line or list(range(count)))
    best = min(_arrangements(count, edges), key=lambda places: _clutter(places, edges))
    return [(x, y) for x, y in (best - best.min(axis=0)).round(3).tolist()]


def _as_line(count: int, edges: Pairs) -> list[int] | None:
    """Return the states from one end to the other, or None unless they form a single line."""
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in edges:
        neighbours[a].add(b)
        neighbours[b].add(a)
    if len(edges) != count - 1 or max(map(len, neighbours)) > 2:
        return None
    line = [min(range(count), key=lambda state: len(neighbours[state]))]
    while following := neighbours[line[-1]].difference(line[-2:]):
        line.append(following.pop())
    return line if len(line) == count else None


def _in_rows(order: list[int]) -> list[tuple[float, float]]:
    """Return places along rows that run to the right and to the left in turn."""
    width, places = max(_ROW, math.ceil(math.sqrt(1.5 * len(order)))), {}
    for position, state in enumerate(order):
        row, column = divmod(position, width)
        places[state] = float(width - 1 - column if row % 2 else column), float(row)
    return [places[state] for state in range(len(order))]


def _arrangements(count: int, edges: Pairs) -> Iterator[Floats]:
    """Yield layouts that come from different first guesses, and the plain circle."""
    distances = np.full((count, count), math.inf)
    distances[*np.transpose(edges)] = 1
    distances = np.minimum(distances, distances.T)
    np.fill_diagonal(distances, 0)
    for via in range(count):
        distances = np.minimum(distances, distances[:, [via]] + distances[[via]])
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    angles = math.pi + 2 * math.pi * np.arange(count) / count
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    centring = np.eye(count) - 1 / count
    sizes, axes = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    guesses = [axes[:, -2:] * np.sqrt(np.abs(sizes[-2:])) + 0.01 * circle]
    if count <= _MAX_COMPARED:
        guesses += [circle, *np.random.default_rng(0).normal(size=(6, count, 2))]
    yield from (_spaced(_upright(_relaxed(guess, distances), edges)) for guess in guesses)
    if count <= _MAX_COMPARED:
        yield _spaced(circle)


def _relaxed(places: Floats, distances: Floats) -> Floats:
    """Return places whose distances are near the wanted ones. Short distances count most."""
    weights = np.divide(1, distances**2, out=np.zeros(distances.shape), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(150):
        pulls = weights * distances / np.maximum(_gaps(places), 1e-9)
        places = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ places
    return places


def _upright(places: Floats, edges: Pairs) -> Floats:
    """Return a layout that is turned to be low and to have level lines, with state 0 top left."""
    points = places @ [1, 1j]
    turned = points[:, None] * np.exp(1j * np.radians(np.arange(180)))
    lines = np.subtract(*turned[np.transpose(edges)])
    slant = 1 - np.cos(4 * np.angle(lines)).mean(axis=0)
    best = turned[:, np.argmin(np.ptp(turned.imag, axis=0) / np.abs(turned).max() + slant)]
    places = np.column_stack([best.real, best.imag])
    return places * np.where(places[0] > places.mean(axis=0) + 1e-6, -1, 1)


def _spaced(places: Floats) -> Floats:
    """Return a layout in which states that are too near are pushed apart, and the nearest are 1."""
    for _ in range(50):
        gaps = _gaps(places) + np.eye(len(places))
        if gaps.min() > 0.65:
            break
        offsets = (
            places[:, None]
            - places
            + 1e-3 * np.sign(np.subtract(*np.indices(gaps.shape)))[..., None]
        )
        pushes = np.maximum(0.7 - gaps, 0) / np.maximum(gaps, 1e-3) / 2
        places = places + (pushes[..., None] * offsets).sum(axis=1)
    return places / max((_gaps(places) + 1e9 * np.eye(len(places))).min(), 0.1)


def _gaps(places: Floats) -> Floats:
    return np.linalg.norm(places[:, None] - places, axis=2)


def _clutter(places: Floats, edges: Pairs) -> float:
    """Return a penalty for lines that cross, lines that run through a state, and long lines."""
    if len(places) > _MAX_COMPARED:
        return 0
    points = places @ [1, 1j]
    starts, ends = points[np.transpose(edges)]
    lengths = np.abs(ends - starts)
    seen = (points[:, None] - starts) / (ends - starts)  # each state, as each line sees it
    is_beside = (seen.real > 0.01) & (seen.real < 0.99)
    through = np.count_nonzero(is_beside & (np.abs(seen.imag) * lengths < _CLEARANCE))
    first, second = (seen.imag[each] for each in np.transpose(edges))
    straddles = first * second < -1e-9
    return round(np.count_nonzero(straddles & straddles.T) / 2 + 3 * through + lengths.mean(), 2)
