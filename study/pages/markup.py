"""Write pictures, tables and paragraphs as HTML. All text is escaped."""

import base64
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape


@dataclass(frozen=True)
class Picture:
    """An image for a page. `kind` is its media type, and its size is in pixels."""

    data: bytes
    kind: str
    width: int
    height: int
    alt: str


Embed = Callable[[Picture], str]
"""A function that returns the URL from which a page can load a picture."""


def data_url(picture: Picture) -> str:
    """Return a data URL that contains the picture, so that a page needs no other file."""
    return f"data:{picture.kind};base64,{base64.b64encode(picture.data).decode()}"


def fitted(picture: Picture, width: int) -> Picture:
    """Return a picture that is scaled down, if need be, to fit a width."""
    scale = min(width / picture.width, 1)
    return replace(
        picture, width=round(picture.width * scale), height=round(picture.height * scale)
    )


def image_html(picture: Picture, embed: Embed) -> str:
    """Return the img element for a picture."""
    size = f'width="{picture.width}" height="{picture.height}"'
    return (
        f'<img src="{embed(picture)}" {size} alt="{escape(picture.alt)}" style="vertical-align: '
        'middle">'
    )


def svg_picture(body: str, box: tuple[float, float, int, int], alt: str) -> Picture:
    """Wrap SVG elements in a picture whose view `box` is (left, top, width, height)."""
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{box[2]}" height="{box[3]}" viewBox="{" ".join(map(str, box))}">'
    )
    return Picture(f"{opening}{body}</svg>".encode(), "image/svg+xml", box[2], box[3], alt)


def table_html(rows: Sequence[Sequence[str]]) -> str:
    """Return an HTML table whose header is the first row.

    A column that is empty below its header is left out.
    """
    used = [index for index in range(len(rows[0])) if any(row[index] for row in rows[1:])]

    def row_html(row: Sequence[str], tag: str) -> str:
        opening = f'<{tag} align="left" style="padding: 3px 18px 3px 0">'
        return f"<tr>{''.join(f'{opening}{escape(row[i])}</{tag}>' for i in used)}</tr>"

    body = "".join(row_html(row, "td") for row in rows[1:])
    return f'<table style="margin-top: 8px">{row_html(rows[0], "th")}{body}</table>'


def paragraphs_html(texts: Iterable[str]) -> str:
    """Return a paragraph for each text that is not empty."""
    return "".join(f"<p>{escape(text)}</p>" for text in texts if text)


def result_html(rows: Sequence[Sequence[str]], remarks: Sequence[str] = (), lead: str = "") -> str:
    """Return the HTML of a table, with a bold `lead` above it and the remarks below it."""
    heading = f"<p><b>{escape(lead)}</b></p>" if lead else ""
    return heading + (table_html(rows) if rows else "") + paragraphs_html(remarks)
