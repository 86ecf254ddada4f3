"""The parts of a page of HTML: pictures, tables and paragraphs. Text stays text."""

import base64
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape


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


def svg_picture(body: str, box: tuple[float, float, int, int], alt: str) -> Picture:
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{box[2]}" height="{box[3]}" viewBox="{" ".join(map(str, box))}">'
    )
    return Picture(f"{opening}{body}</svg>".encode(), "image/svg+xml", box[2], box[3], alt)


def table_html(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header. Empty columns are left out."""
    used = [place for place in range(len(rows[0])) if any(row[place] for row in rows[1:])]

    def line(row: Sequence[str], tag: str) -> str:
        opening = f'<{tag} align="left" style="padding: 3px 18px 3px 0">'
        return f"<tr>{''.join(f'{opening}{escape(row[i])}</{tag}>' for i in used)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    return f'<table style="margin-top: 8px">{line(rows[0], "th")}{body}</table>'


def paragraphs_html(texts: Iterable[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)
