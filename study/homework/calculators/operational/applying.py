"""The public `laws`: deciding what the givens describe, and putting the result together."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from .....core import InputError
from .....core.base.formatting import list_text
from .....core.base.numbers import Typed
from .bounds import bottlenecks, bound_steps
from .checking import Checks, amount_text
from .deriving import Derivation, Derived
from .equations import Known, Setting, is_auxiliary
from .hints import hints
from .measured import Measured, fraction_text, operand_text
from .reading import GivenList, read_givens, split_givens
from .result import Contradiction, LawStep, OperationalLaws

_NO_THINKING, _ONE_VISIT = "the assumption Z = 0", "the assumption V = 1"
"""How the assumptions are named among the givens of a contradiction."""
_FEW = Fraction(1, 50)
"""If rounding explains them, up to this fraction of the N jobs are not taken to be thinking."""


def laws(
    given: Mapping[str, Typed] | Iterable[str] | str,
    *,
    complete: bool = False,
    time_unit: str | None = None,
) -> OperationalLaws:
    """Apply the operational laws: derive all that follows from some measurements, and check them.

    Parameters
    ----------
    given : mapping, iterable of str, or str
        The measurements, such as {"X": "1.5/s"} or ["X=1.5/s"]. In one string, semicolons or new
        lines separate them. The system has the throughput X, the number of jobs N, the response
        time R and the think time Z. A device has the utilization U, the service time S, the visits
        V, the demand D, the servers m, and its own X, N and R, as in "disk.U". An observation has
        the length T, the arrivals A, the completions C and a device's busy time B.
    complete : bool
        Whether the system has no devices but those that are named, so that their times add up to R.
    time_unit : str, optional
        The unit of bare numbers and of the results. By default it is the unit of the givens. If
        they have several, it is the shortest of those, but at least a second.

    Returns
    -------
    OperationalLaws
        The values, the steps that lead to them, and any contradictions.

    Raises
    ------
    InputError
        If nothing is given, or if a given cannot be read. A contradiction is no error.

    Examples
    --------
    >>> from queuescope.study import laws
    >>> laws({"X": "1.5/s", "disk.V": 3, "disk.S": "30 ms"}).values["disk.U"]
    0.135
    >>> laws("N=100; Z=5 s; R=15 s; cpu.U=50%").steps[0].formula
    'X = N / (R + Z) = 100 / (15 + 5) = 5/s'
    >>> laws("X=120/s; disk.D=10 ms").contradictions[0].givens
    ('X = 120/s', 'disk.D = 10 ms')
    """
    listed = read_givens(split_givens(given), time_unit)
    for error in listed.errors.values():
        raise error
    if not listed.givens:
        raise InputError("give some measurements, such as X=1.5/s and disk.D=0.2 s", "given")
    return apply_laws(listed, complete=complete)


def apply_laws(listed: GivenList, *, complete: bool) -> OperationalLaws:
    """Return all that follows from the givens that could be read."""
    unit = listed.time_unit
    derivation, given, assumptions = _derive(listed, complete)
    setting, known = derivation.setting, derivation.known
    steps = [_step(each, known, unit) for each in _shown(derivation)]
    bounds: dict[str, Measured] = {}
    for each in bound_steps(setting, known):
        bounds[each.key] = each.value
        numbers = each.formula(lambda key: operand_text((bounds.get(key) or known[key]).exact))
        steps.append(_law_step(each.key, each.law, [each.formula(str), numbers], each.value, unit))
    checks = Checks(derivation, bounds, unit)
    findings, busiest = checks.findings(), bottlenecks(setting, known)
    order = [*(each.text for each in listed.givens), _NO_THINKING, _ONE_VISIT]
    contradictions = tuple(
        Contradiction(each.text, tuple(text for text in order if text in each.sources))
        for each in findings
        if not each.is_rounding
    )
    notes = [
        f"{x.text} The rounding of the givens explains that." for x in findings if x.is_rounding
    ]
    notes += checks.imbalances()
    if contradictions and steps:
        notes.insert(0, "The derived values follow from givens that cannot all be right.")
    if busiest:
        notes.append(
            f"The {'bottlenecks are' if busiest[1:] else 'bottleneck is'} {list_text(busiest)}."
        )
    if (busiest or "knee" in bounds) and not complete:
        assumptions.append(
            "Only the devices named are compared. A further one could be the bottleneck, and would "
            "move the knee and tighten the bounds."
        )
    if not (contradictions or "X_bound" in bounds):
        notes += hints(derivation, given, unit)
    values = known | bounds
    shown = {key: float(values[key].exact) for key in (*given, *(step.key for step in steps))}
    return OperationalLaws(
        shown, unit, tuple(steps), contradictions, busiest, tuple(assumptions), tuple(notes)
    )


def _derive(listed: GivenList, complete: bool) -> tuple[Derivation, Known, list[str]]:
    """Return the derivation, the values that it starts from, and what it assumes.

    Without Z, N is the number in the system, unless the givens show that some jobs think.
    """
    names = [each.name for each in listed.givens]
    given = {each.name.key: each.value for each in listed.givens}
    devices = tuple(dict.fromkeys(name.device for name in names if name.device is not None))
    setting, assumptions = Setting(devices, frozenset(given), True, bool(complete)), []
    derivation = Derivation(setting, given)
    is_said = any(name.says_thinking for name in names) or {"N", "L"} <= given.keys()
    if not (is_said or {"Z", "thinking"} & given.keys()):
        thinking = derivation.known.get("thinking")
        if thinking and thinking.exact > (
            _FEW * derivation.known["N"].exact if thinking.may_be_0 else 0
        ):
            assumptions.append(
                "N is more than the number in the system, so the others are taken to be thinking. "
                "If nobody thinks, give Z = 0, and the givens contradict each other."
            )
        else:
            if "N" in given:
                given["N"] *= Measured.of(1, source=_NO_THINKING)
                assumptions.append(
                    "No think time Z is given, so all N jobs are taken to be in the system."
                )
            setting = replace(setting, has_thinking=False)
            given = {"N" if key == "L" else key: value for key, value in given.items()}
            derivation = Derivation(setting, given)
    if devices == ("",) and "V" not in derivation.known:
        one_visit = given | {"V": Measured.of(1, source=_ONE_VISIT)}
        assumed = Derivation(setting, one_visit)
        if any("." not in key for key in assumed.known.keys() - {*derivation.known, "V"}):
            assumptions.append(
                "V is not known, so each job is taken to visit the device once: V = 1."
            )
            return assumed, one_visit, assumptions
    return derivation, given, assumptions


def _shown(derivation: Derivation) -> list[Derived]:
    """Return the steps without the auxiliary ones that lead to nothing else."""
    is_whole_system = (
        derivation.setting.devices == ("",)
        and "V" in derivation.known
        and derivation.known["V"].exact == 1
    )
    kept: list[Derived] = []
    needed: set[str] = set()
    for step in reversed(derivation.steps):
        is_repetition = is_whole_system and "." in step.key
        if step.key in needed or not (is_auxiliary(step.key) or is_repetition):
            kept.append(step)
            needed.update(step.uses)
    return kept[::-1]


def _step(step: Derived, known: Known, unit: str | None) -> LawStep:
    """Write a step with its numbers. Laws that are solved together are each written out."""

    def number(key: str) -> str:
        return operand_text(known[key].exact) if key in step.uses else key

    law, value = step.laws[0], known[step.key]
    if len(step.laws) == 1:
        forms = [law.formula(step.key), law.formula(step.key, number)]
        return _law_step(step.key, law.name, forms, value, unit)
    solved = _law_step(step.key, "laws solved together", [], value, unit)
    equations = (_with_numbers(each.text(), each.text(number), each.name) for each in step.laws)
    return replace(solved, formula="\n".join([*equations, solved.formula]))


def _with_numbers(symbols: str, numbers: str, law: str) -> str:
    return symbols + f", so {numbers}" * (numbers != symbols) + f" ({law})"


def _law_step(key: str, law: str, forms: list[str], value: Measured, unit: str | None) -> LawStep:
    """Return the step whose formula is the key, its `forms` and its value, with "=" between."""

    def parts() -> Iterator[str]:
        yield key
        yield from (form for form in forms if form != operand_text(value.exact))
        if (fraction := fraction_text(value.exact)) and fraction.replace("/", " / ") not in forms:
            yield fraction
        yield amount_text(key, value.exact, unit)

    return LawStep(key, law, " = ".join(parts()), str(value.exact))
