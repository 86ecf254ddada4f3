"""Reading a line such as "fewest servers so that p_loss < 1%" as the arguments of `find`."""

import re
from dataclasses import dataclass, field

from ....core import InputError
from ..search.result import SearchResult

_LEAST = ("fewest", "smallest", "least", "lowest", "shortest")
_GREATEST = ("most", "largest", "greatest", "highest", "longest")
_OPTIMA = r"minimi[sz]es?|maximi[sz]es?"
_OPENING = re.compile(
    rf"\s*(?:find\s+)?(?:the\s+)?({'|'.join((*_LEAST, *_GREATEST))}|cheapest|{_OPTIMA}|find)"
    r"(?=\s+[^\s=*/^+-]|\s*$)(?!(?<=longest)\s*(?:in |per |$)|(?<=shortest)\s*(?:in |per |$))",
    re.IGNORECASE,
)
_CLAUSE = re.compile(
    rf"\s(so\s+that|such\s+that|where|with|for|over|among|(?:to\s+|that\s+)?(?:{_OPTIMA}))(?=\s|$)",
    re.IGNORECASE,
)
_SERVERS = "m c server teller agent operator clerk channel trunk line circuit cashier mechanic"
_PARAMETERS = dict.fromkeys(_SERVERS.split(), "servers") | {"k": "capacity", "λ": "arrival-rate"}
_PARAMETERS |= {"waiting place": "waiting-room", "source": "population", "μ": "service-rate"}
_PARAMETERS |= {"batch size": "batch", "mean batch size": "batch-mean"}
_JOBS = "n job user terminal client thread"
_PARAMETERS |= dict.fromkeys(_JOBS.split(), "jobs") | {"z": "think-time"}
_PARAMETERS |= dict.fromkeys(("multiprogramming level", "degree of multiprogramming"), "jobs")
_FORMS = '"fewest servers so that Wq < 2 min" or "minimize 20*m + 30*L over servers"'


@dataclass(frozen=True)
class SearchLine:
    """The parts of a line that asks for a search."""

    word: str
    """The word that opens the line, in lower case."""
    parts: dict[str, str]
    """The text of `vary`, and of those of `among`, `target`, `minimize` and `maximize` given."""
    spans: dict[str, tuple[int, int]] = field(compare=False)
    """Where each of the `parts` stands in the line."""

    @property
    def parameter(self) -> str:
        """The name of the parameter, with words such as "tellers at desk" translated."""
        typed = self.parts.get("vary", "servers")
        name = re.sub(r"^(the\s+)?(number\s+of\s+)?", "", typed, flags=re.IGNORECASE)
        if name == "M":
            return "population"
        if (found := re.fullmatch(r"(.+?)\s+at\s+(?:the\s+)?(.+)", name)) and "." not in name:
            return f"{found[2]}.{_translated(found[1])}"
        part, dot, own = name.rpartition(".")
        return part + dot + _translated(own)

    def arguments(self, own_names: set[str]) -> dict[str, str]:
        """Return the keywords of `find`. A name among the scenario's `own_names` is kept."""
        name = typed if (typed := self.parts.get("vary")) in own_names else self.parameter
        among = re.sub(r"\s+to\s+", ":", self.parts.get("among", ""))
        aims = {key: text for key, text in self.parts.items() if key not in ("vary", "among")}
        return aims | {"vary": f"{name}={among}" if among else str(name)}

    def require_direction(self, result: SearchResult) -> None:
        """Raise an InputError if the line asks for the fewest and the search found the most."""
        if self.word not in (*_LEAST, *_GREATEST) or result.value is None:
            return
        if result.objective:
            raise InputError(f'"{self.word}" does not go with a formula to optimize; write "find"')
        sign = 1 if self.word in _GREATEST else -1
        beyond = (x for x in result.neighbours if sign * (x.value - result.value) > 0)
        if any(x.meets for x in beyond) and all(each.sign != "=" for each in result.targets):
            side = "upper" if sign > 0 else "lower"
            raise InputError(
                f'the target sets no {side} limit here; write "find" in place of "{self.word}"'
            )


def _translated(name: str) -> str:
    return _PARAMETERS.get(" ".join(name.lower().split()).removesuffix("s"), name)


def is_search(text: str) -> bool:
    """Return whether a line opens as a search does."""
    return _OPENING.match(text) is not None


def read_search(text: str) -> SearchLine | None:
    """Return the search that a line asks for, or None if it is no search.

    An InputError says what a search that is only half written still needs.
    """
    if not (opening := _OPENING.match(text)):
        return None
    word = opening[1].lower()
    clauses = list(_CLAUSE.finditer(text, opening.end()))
    keys = [_optimum_key(word) or "vary"]
    for clause in clauses:
        keys.append(
            _key_of(clause[1].lower(), is_cost=word == "cheapest" and "minimize" not in keys)
        )
    starts = [opening.end(), *(clause.end() for clause in clauses)]
    ends = [*(clause.start() for clause in clauses), len(text)]
    spans = dict(zip(keys, zip(starts, ends, strict=True), strict=True))
    parts = {key: text[start:end].strip() for key, (start, end) in spans.items()}
    if len(spans) < len(keys):
        raise InputError('a part of this search is given twice; join targets with "and"')
    if word == "cheapest" and not parts.get("minimize"):
        raise InputError('this needs the cost, as in "cheapest servers for 20*m + 30*L"')
    if not all(parts.values()) or not parts.keys() - {"vary", "among"}:
        raise InputError(f"this search is not complete; write it as {_FORMS}")
    return SearchLine(word, parts, spans)


def search_text(settings: dict[str, str]) -> str:
    """Return the line for the keywords of `find`, or "" if they have nothing to aim at."""
    name, _, among = settings.get("vary", "servers").partition("=")
    name += f" among {among}" if (among := settings.get("range", among)) else ""
    target = f" so that {settings['target']}" if "target" in settings else ""
    for key in ("minimize", "maximize"):
        if key in settings:
            return f"{key} {settings[key]} over {name}{target}"
    return f"find {name}{target}" if target else ""


def _optimum_key(word: str) -> str:
    return next((f"{stem}ze" for stem in ("minimi", "maximi") if stem in word), "")


def _key_of(clause: str, *, is_cost: bool) -> str:
    """Return the part that follows a clause's word. With `is_cost`, "for" gives the cost."""
    if is_cost and clause in ("for", "with"):
        return "minimize"
    return _optimum_key(clause) or {"over": "vary", "among": "among"}.get(clause, "target")
