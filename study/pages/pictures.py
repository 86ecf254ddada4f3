"""Pictures in a page of HTML."""

import base64
from collections.abc import Callable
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
