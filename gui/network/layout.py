"""The automatic positions of a network's nodes, in the units of the canvas."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from ...core.document.network.typed_network import CYCLE, EXIT, HUB, SOURCE, TypedNetwork

_COLUMN, _ROW = 1.85, 1.0
"""The distances between neighbouring stations."""
_BESIDE = 1.45
"""The distance of the exit, which is small, from a column of stations."""
_ASPECT = 2.0
"""The usual width of the stage, in heights."""
_MOST_IN_A_LINE, _MOST_AROUND_A_HUB = 5, 24


def arranged(network: TypedNetwork, classes: Sequence[TypedNetwork]) -> dict[str, complex]:
    """Return a place for each node of a class. Classes with routes share the stations' places."""
    row = _ROW * (1.2 if network.classes else 1)
    if not network.has_routes:
        return _around_a_hub(list(network.stations), row)
    routed = [each for each in classes if each.has_routes]
    firsts = [name for x in routed for name in (*x.routes[x.start], *x.own_arrivals)]
    onward = {name: [to for x in routed for to in x.routes[name]] for name in network.stations}
    columns = station_columns(onward, firsts)
    if len(columns) == 2 and len(columns[0]) == 1 and len(columns[1]) > _MOST_IN_A_LINE:
        places = _around_a_hub(columns[1], row)  # a central server
        return places | {columns[0][0]: places[HUB]}
    places = _in_bands([part for column in columns for part in _split(column)], row)
    first, last = places[columns[0][0]], places[columns[-1][-1]]
    left = complex(first.real, _middle(places[name] for name in columns[0]).imag)
    is_wrapped = len({at.real for at in places.values()}) < len(columns)
    if len(columns) == 2 and len(columns[1]) > 2:  # a fan needs room for its labels
        places |= {name: places[name] + 0.6 for name in columns[1]}
    if is_wrapped:
        before = places[columns[-2][-1]].real
        heads_right = last.real > before or (last.real == before and not last.real)
        exit_place = last + (_BESIDE if heads_right else -_BESIDE)
    else:
        exit_place = max(at.real for at in places.values()) + _BESIDE + 1j * left.imag
    ends = {name for name in network.reached if network.remainders[name]}
    if network.returns_to:
        ends = {name for name in network.reached if network.returns_to in network.routes[name]}
    cycle = left - _COLUMN
    if (
        ends and ends.isdisjoint(columns[0]) and not is_wrapped
    ):  # underneath, it makes the loop a ring
        lowest = max(at.imag for at in places.values())
        cycle = complex(_middle(places.values()).real, lowest + 1.35 * row)
    return places | {SOURCE: left - _COLUMN, EXIT: exit_place, CYCLE: cycle}


def station_columns(onward: Mapping[str, Sequence[str]], firsts: Iterable[str]) -> list[list[str]]:
    """Group the stations into columns, from left to right. `onward` has each one's successors.

    Each station is to the right of every station that feeds it, except along routes that close a
    loop. Those that cannot be reached from the `firsts` join the last column.
    """
    postorder, seen = [], set()
    for first in firsts:
        stack = [first] if first not in seen else []
        while stack:  # depth-first search: a station is listed after all its successors
            seen.add(stack[-1])
            if (unseen := next((to for to in onward[stack[-1]] if to not in seen), None)) is None:
                postorder.append(stack.pop())
            else:
                stack.append(unseen)
    rank = {name: -position for position, name in enumerate(postorder)}
    depths = dict.fromkeys(postorder, 0)
    for name in reversed(postorder):
        for target in (to for to in onward[name] if rank[to] > rank[name]):
            depths[target] = max(depths[target], depths[name] + 1)
    last = max(1, *depths.values()) if depths else 0
    columns: dict[int, list[str]] = {}
    for name in onward:
        columns.setdefault(depths.get(name, last), []).append(name)
    return [columns[depth] for depth in sorted(columns)]


def near_free(wanted: complex, taken: Collection[complex]) -> complex:
    """Return the first place, from the `wanted` one downward, that is clear of other nodes."""
    while any(abs((x - wanted).real) < 1.3 and abs((x - wanted).imag) < 0.9 for x in taken):
        wanted += 0.5j
    return wanted


def _middle(points: Iterable[complex]) -> complex:
    xs, ys = zip(*((each.real, each.imag) for each in points), strict=True)
    return complex(min(xs) + max(xs), min(ys) + max(ys)) / 2


def _split(column: Sequence[str]) -> list[Sequence[str]]:
    """Return a column, or in place of one too high for the stage several lower ones."""
    rows = max(_MOST_IN_A_LINE, math.ceil(math.sqrt(len(column))))
    size = math.ceil(len(column) / math.ceil(len(column) / rows))
    return [column[start : start + size] for start in range(0, len(column), size)]


def _in_bands(columns: Sequence[Sequence[str]], row: float) -> dict[str, complex]:
    """Place columns side by side. A long line winds to and fro, and so is shown larger."""

    def bands(length: int) -> list[Sequence[Sequence[str]]]:
        return [columns[start : start + length] for start in range(0, len(columns), length)]

    def height(band: Sequence[Sequence[str]]) -> float:
        return (max(map(len, band)) + 0.25) * row

    def size(length: int) -> float:
        return max((length + 1) * _COLUMN / _ASPECT, sum(map(height, bands(length))))

    length = len(columns)
    if length > _MOST_IN_A_LINE:
        length = min(range(length, 2, -1), key=size)
    places, top = {}, -height(bands(length)[0]) / 2
    for number, band in enumerate(bands(length)):
        for index, column in enumerate(band):
            x = (length - 1 - index if number % 2 else index) * _COLUMN
            y = top + height(band) / 2 - row * (len(column) - 1) / 2
            places |= {name: complex(x, y + row * k) for k, name in enumerate(column)}
        top += height(band)
    return places


def _around_a_hub(names: Sequence[str], row: float) -> dict[str, complex]:
    """Place a few stations beside the hub, and more of them clockwise around it."""
    if len(names) <= 4 or len(names) > _MOST_AROUND_A_HUB:
        places = {name: at + 2.5 for name, at in _in_bands(_split(names), row).items()}
        left = -_COLUMN
    else:
        sides = (4, 2) if len(names) > 14 else (0, 0)
        top = math.ceil((len(names) - sum(sides)) / 2)
        bottom, edge = len(names) - sum(sides) - top, 0.65 * (top - 1)
        rise = row * (2.8 if sides[0] else 1.2 + top / 8)
        points = [complex(1.3 * index - edge, -rise) for index in range(top)]
        points += [complex(edge, 1.1 * row * (index - 1.5)) for index in range(sides[0])]
        points += [complex(1.3 * ((bottom - 1) / 2 - index), rise) for index in range(bottom)]
        points += [complex(-edge, row * y) for y in (1.65, -1.65)[: sides[1]]]
        places, left = dict(zip(names, points, strict=True)), -max(1.2 * _COLUMN, edge)
    return places | {HUB: 0j, CYCLE: complex(left), SOURCE: left - 0.5j, EXIT: left + 0.5j}
