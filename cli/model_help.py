"""The help of a command that takes a MODEL, with the model's many flags in groups."""

import os
import re
from collections import defaultdict
from typing import Any

import click

from ..core.base.formatting import list_text
from ..core.document.schema import DISTRIBUTION_KEYS, REQUIRED_DISTRIBUTIONS, SCHEMA
from ..core.document.variability import VARIABILITY

_USUAL_TIMES = (*REQUIRED_DISTRIBUTIONS, "patience")
_RARE_TIMES = [SCHEMA[key].field for key in DISTRIBUTION_KEYS if key not in _USUAL_TIMES]
_SHAPE_FLAGS = {*_RARE_TIMES, *(f"{x}_{form}" for x in _RARE_TIMES for form in VARIABILITY)}
"""The flags for the shapes of the rarer times, which one sentence stands for."""
_SHAPES_TEXT = (
    f"The {list_text(_RARE_TIMES)} times are exponential by default. Each has the shape flags "
    "of the service time, as in --setup distribution=gamma --setup-cv 0.5."
)
_FURTHER = "Further features of the model"
_GROUPS = {
    "Arrivals and service": ("arrival", "service", "offered", "size", "link"),
    "Servers and buffer": ("servers", "capacity", "waiting", "discipline", "quantum", "cutoffs"),
    "Abandonment": ("patience",),
    "Networks": ("demands", "jobs", "think", "dispatch"),
    "Units and parameters": ("time", "named"),
}
"""The first word of the flags under each heading. Every other flag is a further feature."""


class ModelOption(click.Option):
    """A flag that completes or changes the model."""

    @property
    def heading(self) -> str:
        """The heading under which the help lists the flag."""
        name = self.name or ""
        headings = (text for text, words in _GROUPS.items() if name.partition("_")[0] in words)
        return _FURTHER if name.endswith("by_state") else next(headings, _FURTHER)


class ModelCommand(click.Command):
    """A command whose help lists its own flags first, and then those of the model by subject."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse the arguments, with an empty MODEL if the flags state a network without one."""
        typed = {} if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[0]
        first = typed["model"] if isinstance(typed.get("model"), str) else ""
        is_given = os.path.isfile(first) or re.search(r"\.toml$|^[MDG]/[MDG]/", first, re.I)
        if (typed.get("demands") and not is_given) or (typed.get("jobs") and not first):
            args = ["", *args]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write a section of the help for each group of flags."""
        sections: dict[str, list[Any]] = defaultdict(list)
        for option in self.get_params(ctx):
            is_of_model = isinstance(option, ModelOption)
            if isinstance(option, click.Option) and not (
                is_of_model and option.name in _SHAPE_FLAGS
            ):
                heading = option.heading if isinstance(option, ModelOption) else "Options"
                sections[heading] += filter(None, [option.get_help_record(ctx)])
        for heading in ("Options", *_GROUPS, _FURTHER):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
        with formatter.indentation():
            formatter.write_paragraph()
            formatter.write_text(_SHAPES_TEXT)
