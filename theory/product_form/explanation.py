"""What the working and the notes say in words about the methods for networks with classes."""

from collections.abc import Iterator

from ...core.base.formatting import list_text
from ...core.model import GeneralNetwork
from ...core.model.product_form import UNEQUAL_MEANS
from .approximate import LINEARIZER, SCHWEITZER
from .symbols import class_letter

_ESTIMATES = {
    SCHWEITZER: "Bard-Schweitzer takes the queue with one job fewer as Q(N − 1) = Q(N)·(N − 1)/N, "
    "for that job's own class, and repeats the last row until nothing changes.",
    LINEARIZER: "Linearizer starts as Bard-Schweitzer does, from Q(N − 1) = Q(N)·(N − 1)/N. It "
    "then solves the network with one job fewer in the same way, and corrects that estimate by the "
    "difference, three times over.",
}


def legend(network: GeneralNetwork) -> str:
    """Return the sentence that says which station and class each subscript stands for."""
    stations = [f"{number} is {each.name}" for number, each in enumerate(network.stations, 1)]
    classes = [f"{class_letter(r)} is {x.name}" for r, x in enumerate(network.job_classes)]
    return f"In the symbols, station {', '.join(stations)}" + (
        f"; class {', '.join(classes)}." if len(classes) > 1 else "."
    )


def method_sentences(network: GeneralNetwork, method: str) -> Iterator[str]:
    """Yield the sentences on how a method gives the means of a network."""
    if not network.jobs:
        yield (
            "Each station is then as if it stood alone, with Poisson arrivals at the rates that "
            "the visits give."
        )
        return
    yield (
        "An arriving job finds the network as it is with one job fewer (the arrival theorem). That "
        "gives the residence times R(n) from the mean numbers Q(n − 1), and Little's law then "
        "gives the throughput X(n) and the new Q(n)."
    )
    if method in _ESTIMATES:
        yield _ESTIMATES[method]
    pairs = zip(network.stations, network.most_at, strict=True)
    if any(x.service_by_state or 1 < (x.servers or 1) < most for x, most in pairs):
        yield (
            "With several servers or a rate by state, R also needs the probabilities "
            "p(j | n − 1) of finding j present. "
            + (
                "They are taken as those of the machine repair model with the same mean."
                if method in _ESTIMATES
                else "Their recursion loses its digits when there are many jobs, so the values are "
                "computed by Buzen's convolution, which gives the same results."
            )
        )
    if network.open_classes:
        yield (
            "The open classes take the part a of a single server, which slows it by the factor "
            "1 − a. Qᶜ counts the closed jobs alone."
        )


def bottleneck_sentence(names: tuple[str, ...]) -> str:
    """Return the sentence that names the stations with the highest load, of which there are any."""
    if len(names) == 1:
        return f"The bottleneck is {names[0]}."
    return f"The bottlenecks are {list_text(list(names))}, whose loads are equal."


def no_product_form_note(failed: list[str]) -> str:
    """Return the note that names the conditions of product form that fail."""
    shown = failed if len(failed) <= 5 else [*failed[:4], f"{len(failed) - 4} more conditions fail"]
    note = f"The network has no product form, because {'; '.join(shown)}."
    if all(each.endswith(UNEQUAL_MEANS) for each in failed):
        note += ' Textbooks assume processor sharing for such classes, the discipline "ps".'
    return note


def deadlock_note(loop: tuple[str, ...]) -> str:
    """Return the note on a loop of stations that can block each other."""
    return (
        f"No steady state: {list_text(list(loop))} can all be full and block each other for ever, "
        "which is a deadlock. Raise a capacity, or let fewer customers into that loop."
    )
