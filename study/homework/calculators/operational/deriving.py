"""Deriving every quantity that the laws determine: one law at a time, and else several together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .....core.base.cancellation import checkpoint
from .equations import Known, Law, Setting, is_auxiliary, laws_of, rough_balances
from .measured import Measured, product_of

_CONSTANT = ""
"""The key of the constant term of a linear equation."""


@dataclass(frozen=True)
class Derived:
    """How a quantity was found: by one law or several together, from the quantities it `uses`."""

    key: str
    laws: tuple[Law, ...]
    uses: tuple[str, ...]


class Derivation:
    """All that follows from some values: `known` has the values, and `steps` how each was found."""

    def __init__(self, setting: Setting, given: Known) -> None:
        self.setting, self.laws = setting, laws_of(setting)
        self.known = dict(given)
        self.steps: list[Derived] = []
        usual = [law for law in self.laws if not any(map(is_auxiliary, law.keys))]
        while (
            self._apply_each(usual)
            or self._apply_each(self.laws)
            or self._solve_together()
            or self._apply_each(rough_balances(setting))
        ):
            checkpoint()

    def mismatches(self) -> Iterator[tuple[Law, Measured]]:
        """Yield each law whose quantities are known and do not fit, with its sides' difference."""
        for law in self.laws:
            if not law.unknowns(self.known):
                factor, result = law.sides(law.keys[0], self.known)
                if (difference := factor * self.known[law.keys[0]] - result).exact:
                    yield law, difference

    def unsolvable(self) -> Iterator[tuple[Law, Measured]]:
        """Yield each law in which 0 times its one unknown is not 0, with what that should be."""
        for law in self.laws:
            if len(unknowns := law.unknowns(self.known)) == 1:
                factor, result = law.sides(unknowns[0], self.known)
                if not (factor.exact or result.may_be_0):
                    yield law, result - factor

    def _apply_each(self, laws: Sequence[Law]) -> bool:
        """Solve each law that has one unknown, and return whether there was any."""
        before = len(self.steps)
        for law in laws:
            unknowns = law.unknowns(self.known)
            if len(unknowns) == 1 and (value := law.solve(unknowns[0], self.known)):
                self._record(unknowns[0], value, (law,))
        return len(self.steps) > before

    def _record(self, key: str, value: Measured, laws: tuple[Law, ...]) -> None:
        uses = tuple(x for law in laws for x in law.keys if x in self.known)
        self.steps.append(Derived(key, laws, uses))
        sources = value.sources.union(*(self.known[each].sources for each in uses))
        self.known[key] = replace(value, sources=sources)

    def _solve_together(self) -> bool:
        """Find an unknown from the laws that are linear in theirs, and return whether one is.

        Two forms of one law look independent if the givens disagree, if only by rounding. So an
        equation is dropped if it may say nothing new, or says that an unknown is 0.
        """
        differences = [difference for _, difference in self.mismatches()]
        if any(self.unsolvable()) or not all(each.may_be_0 for each in differences):
            return False
        pivots: dict[str, _Linear] = {}
        for law in sorted(self.laws, key=lambda each: bool(each.summands)):
            checkpoint()
            row = _Linear.of(law, self.known)
            for key in [key for key in row.unknowns if key in pivots]:
                row = row.without(key, pivots[key])
            unknowns = row.unknowns
            says_0 = len(row.terms) == 1 and len(row.laws) > 1
            if (
                not unknowns
                or says_0
                or (differences and all(row.terms[x].may_be_0 for x in unknowns))
            ):
                continue
            pivot = max(unknowns, key=lambda key: key != "X")  # X is left to be found first
            pivots = {key: each.without(pivot, row) for key, each in pivots.items()} | {pivot: row}
        solved = [(key, row) for key, row in pivots.items() if len(row.unknowns) == 1]
        if not solved:
            return False
        key, row = min(solved, key=lambda x: (x[0] != "X", is_auxiliary(x[0]), len(x[1].laws)))
        self._record(key, -row.terms.get(_CONSTANT, Measured.of(0)) / row.terms[key], row.laws)
        return True


@dataclass(frozen=True)
class _Linear:
    """A sum that is 0 by some `laws`. `terms` has the factor of each unknown, and the constant."""

    terms: dict[str, Measured]
    laws: tuple[Law, ...]

    @classmethod
    def of(cls, law: Law, known: Known) -> "_Linear":
        """Return a law as a linear equation, which is empty if the law multiplies two unknowns."""
        right = [(*law.factors, each) for each in law.summands] or [law.factors]
        row = cls({}, (law,))
        for sign, keys in [(-1, law.left), *((1, each) for each in right)]:
            unknowns = [key for key in keys if key not in known] or [_CONSTANT]
            if len(unknowns) > 1:
                return cls({}, ())
            factor = product_of([Measured.of(sign), *(known[key] for key in keys if key in known)])
            row = row.plus({unknowns[0]: factor}, ())
        return row

    @property
    def unknowns(self) -> list[str]:
        return [key for key in self.terms if key != _CONSTANT]

    def plus(self, terms: dict[str, Measured], laws: tuple[Law, ...]) -> "_Linear":
        """Return the equation with some terms added, which are 0 together by some `laws`."""
        sums = self.terms | {
            k: self.terms[k] + x if k in self.terms else x for k, x in terms.items()
        }
        nonzero = {key: value for key, value in sums.items() if value.exact}
        return _Linear(nonzero, tuple(dict.fromkeys((*self.laws, *laws))))

    def without(self, key: str, other: "_Linear") -> "_Linear":
        """Return the equation with the unknown `key` eliminated by means of another equation."""
        if key not in self.terms:
            return self
        factor = -self.terms[key] / other.terms[key]
        return self.plus({each: factor * value for each, value in other.terms.items()}, other.laws)
