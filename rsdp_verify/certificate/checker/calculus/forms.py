"""Functions as sums of terms c·Π atomᵉ, with exact c and e, so that whatever can cancel does so exactly.

A form is *defined* at a point if each function in it is, every atom with a fractional exponent is ≥ 0, and
none with a negative exponent is 0. Only the branch that `cases` takes counts. Each operation here gives a
form that is defined, and has the right value, wherever the operation is.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from hashlib import sha256
from math import floor
from operator import mul

from rsdp_verify.certificate.checker.calculus.intervals import Interval, enclosing
from rsdp_verify.certificate.checker.ledger import Absurd, Beyond, spend

LONGEST_BITS = 200_000
Exact = int | Fraction


class Atom(bytes):
    """A function of its `arguments`. Its bytes are a hash of that, so atoms compare and sort alike anywhere.

    | `head` | Value |
    |---|---|
    | "variable", "angle" | the variable `label` |
    | "number" | the constant `label`, which lies within `ends` |
    | "base" | u, left as it stands |
    | "exp", "log", "sin", "cos", "atan", "tanh" | as named |
    | "sech2", "frac" | 1 − tanh² u and u − ⌊u⌋ |
    | "cases" | the second, third or fourth argument, as the first is below, at or above 0 |
    | "meanlog" | E log|√u + √v N| for a standard normal N; the largest, over several pairs u, v |
    """

    head: str
    arguments: tuple[Form, ...]
    label: str
    ends: tuple[float, float]

    def __new__(
        cls, head: str, *arguments: Form, label: str = "", ends: tuple[float, float] = (0, 0)
    ) -> Atom:
        spend(10 + 10 * sum(len(u.terms) for u in arguments))
        self = super().__new__(
            cls, sha256(repr((head, label, ends, [u.terms for u in arguments])).encode()).digest()
        )
        self.head, self.arguments, self.label, self.ends = head, arguments, label, ends
        return self

    @cached_property
    def form(self) -> Form:
        return Form([(((self, 1),), Fraction(1))])

    @cached_property
    def atoms(self) -> frozenset[Atom]:
        """Itself and all within it."""
        return frozenset([self]).union(*(u.atoms for u in self.arguments))

    @cached_property
    def rational(self) -> Fraction | None:
        """For the 2 in √2."""
        return self.arguments[0].rational if self.head == "base" else None


Monomial = tuple[tuple[Atom, Exact], ...]


class Form:
    def __init__(self, terms: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        sums: dict[Monomial, Fraction] = {}
        for monomial, c in terms:
            sums[monomial] = sums[monomial] + c if monomial in sums else c
        bits = max((c.numerator.bit_length() + c.denominator.bit_length() for c in sums.values()), default=0)
        spend(3 + len(sums) * (3 + (bits / 1000) ** 2))
        if bits > LONGEST_BITS:
            raise Absurd
        self.terms = tuple(sorted(term for term in sums.items() if term[1]))
        self._derivatives: dict[Atom, Form] = {}

    @cached_property
    def _hash(self) -> int:
        return hash(self.terms)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Form) and self.terms == other.terms)

    @cached_property
    def atoms(self) -> frozenset[Atom]:
        return frozenset[Atom]().union(*{atom.atoms for monomial, _ in self.terms for atom, _ in monomial})

    @cached_property
    def heads(self) -> frozenset[str]:
        return frozenset(atom.head for atom in self.atoms)

    @cached_property
    def floats(self) -> list[Interval]:
        """The coefficients."""
        return [enclosing(c, c) for _, c in self.terms]

    @property
    def rational(self) -> Fraction | None:
        return (
            None
            if any(monomial for monomial, _ in self.terms)
            else sum((c for _, c in self.terms), Fraction(0))
        )

    @cached_property
    def variable(self) -> Atom | None:
        """If that is all there is to it."""
        match self.terms:
            case [([(atom, 1)], 1)] if atom.head in ("variable", "angle"):
                return atom
        return None

    @cached_property
    def affine(self) -> tuple[Fraction, Form, Fraction]:
        """a, u and b with self = au + b, where u has no constant term and starts with the coefficient 1."""
        rest = [term for term in self.terms if term[0]]
        slope = rest[0][1] if rest else Fraction(1)
        return slope, Form((m, c / slope) for m, c in rest), dict(self.terms).get((), Fraction(0))

    def __add__(self, other: Form | Exact) -> Form:
        return Form((*self.terms, *as_form(other).terms))

    def __neg__(self) -> Form:
        return Form((monomial, -c) for monomial, c in self.terms)

    def __sub__(self, other: Form | Exact) -> Form:
        return self + -other

    def __mul__(self, other: Form | Exact) -> Form:
        other = as_form(other)
        spend(8 * len(self.terms) * len(other.terms))
        pairs = ((*product(m, n), c * d) for m, c in self.terms for n, d in other.terms)
        return Form((monomial, c if factor == 1 else c * factor) for monomial, factor, c in pairs)

    def derivative(self, x: Atom) -> Form:
        """With each `cases` and `frac` differentiated branch by branch."""
        if x not in self._derivatives:
            self._derivatives[x] = total(
                term(product(monomial, ((atom, -1),))[0], c * e) * _slope(atom, x)
                for monomial, c in self.terms
                for atom, e in monomial
                if x in atom.atoms
            )
        return self._derivatives[x]


def as_form(value: Form | Exact) -> Form:
    return value if isinstance(value, Form) else term((), value)


def term(monomial: Monomial, c: Exact = 1) -> Form:
    return Form([(monomial, Fraction(c))])


def total(forms: Iterable[Form]) -> Form:
    return Form(part for form in forms for part in form.terms)


def variable(name: str) -> Atom:
    return Atom("variable", label=name)


ZERO, ONE = Form(), as_form(1)


def _plain(e: Exact) -> Exact:
    return e.numerator if e.denominator == 1 else e


def raised(monomial: Monomial, e: Exact) -> Monomial:
    return monomial if e == 1 else tuple((atom, _plain(k * e)) for atom, k in monomial)


@lru_cache(maxsize=2**16)
def product(left: Monomial, right: Monomial) -> tuple[Monomial, Exact]:
    """And the factor that roots of numbers give off, as in √2·√2."""
    exponents, factor = dict(left), Fraction(1)
    for atom, e in right:
        exponents[atom] = e = _plain(exponents.get(atom, 0) + e)
        if atom.rational:
            exponents[atom], factor = _plain(e % 1), factor * atom.rational ** floor(e)
    return tuple(sorted(part for part in exponents.items() if part[1])), _plain(factor)


def _rational_power(c: Fraction, e: Exact) -> Form:
    if max(e, -e) * (c.numerator.bit_length() + c.denominator.bit_length() - 2) > LONGEST_BITS:
        raise Absurd
    if e.denominator == 1:
        return as_form(c**e.numerator)
    result = ONE
    for n, k in ((c.numerator, e), (c.denominator, -e)):
        root = round(n ** (1 / e.denominator)) if n < 2**100 and e.denominator < 100 else 1
        is_whole = root**e.denominator == n
        result *= Fraction(root) ** k.numerator if is_whole else term(((Atom("base", as_form(n)), k),))
    return result


def power(u: Form, e: Exact, positive: Collection[Atom] = ()) -> Form:
    """A sum is not multiplied out. The variables in `positive` are known to be so."""
    if e in (0, 1):
        return u if e else ONE
    if not u.terms:
        if e < 0:
            raise Beyond("there is a division by 0")
        return ZERO
    (monomial, c), *more = u.terms
    if more:
        return term(((Atom("base", u), _plain(e)),))
    if e.denominator == 1:
        return _rational_power(c, e) * term(raised(monomial, e))
    # Only factors that cannot be negative may leave a root.
    result, rest = _rational_power(abs(c), e), as_form(1 if c > 0 else -1)
    for atom, k in monomial:
        if atom in positive or atom.head in ("exp", "sech2") or k.denominator > 1:
            result *= term(raised(((atom, k),), e))
        elif k % 2 == 0:
            result *= power(absolute(atom.form), k * e)
        else:
            rest *= term(((atom, k),))
    if rest == ONE:
        return result
    (monomial, c), *_ = rest.terms
    if not monomial:
        raise Beyond("there is a root of a negative number")
    is_alone = c == 1 and len(monomial) == 1 and monomial[0][1] == 1
    return result * term(((monomial[0][0] if is_alone else Atom("base", rest), e),))


def cases(switch: Form, below: Form, at: Form, above: Form) -> Form:
    if (value := switch.rational) is not None:
        return below if value < 0 else above if value > 0 else at
    return at if below == at == above else Atom("cases", switch, below, at, above).form


def absolute(u: Form) -> Form:
    return cases(u, -u, ZERO, u)


_AT_ZERO = {"sin": ZERO, "cos": ONE, "atan": ZERO, "tanh": ZERO, "sech2": ONE}


def call(head: str, u: Form, *more: Form) -> Form:
    """The exponential of a sum is a product, so that each of its factors can cancel."""
    if head == "exp":
        return reduce(mul, (_exp(monomial, c) for monomial, c in u.terms), ONE)
    if head == "frac" and u.rational is not None:
        return as_form(u.rational % 1)
    for monomial, c in u.terms if head in ("sin", "cos") else ():
        if [(a.head, a.label, e) for a, e in monomial] == [("number", "pi", 1)] and (2 * c).denominator == 1:
            quarters = (int(2 * c) + (head == "cos")) % 4  # of a turn; they are taken off exactly
            return call("cos" if quarters % 2 else "sin", u - term(monomial, c)) * (-1 if quarters > 1 else 1)
    if head in _AT_ZERO and u == ZERO:
        return _AT_ZERO[head]
    if head in _AT_ZERO and u.terms[-1][1] < 0:  # each is odd or even, so u and −u can share an atom
        return call(head, -u) * (-1 if _AT_ZERO[head] == ZERO else 1)
    match head, u.terms:
        case "log", [(monomial, 1)] if all(atom.head == "exp" for atom, _ in monomial):
            return exponent(monomial)
    return u if head == "base" else Atom(head, u, *more).form


def _exp(monomial: Monomial, c: Fraction) -> Form:
    if len(monomial) == 1 and monomial[0][0].head == "log" and monomial[0][1] == 1:
        return power(monomial[0][0].arguments[0], c)
    return term(((Atom("exp", term(monomial)), _plain(c)),))


@lru_cache(maxsize=2**14)
def exponent(monomial: Monomial) -> Form:
    """The w for which the monomial's exponentials together are exp(w)."""
    return total(atom.arguments[0] * e for atom, e in monomial if atom.head == "exp")


_SLOPES: dict[str, Callable[[Form], Form]] = {
    "base": lambda u: ONE,
    "frac": lambda u: ONE,
    "exp": lambda u: call("exp", u),
    "log": lambda u: power(u, -1),
    "sin": lambda u: call("cos", u),
    "cos": lambda u: -call("sin", u),
    "atan": lambda u: power(power(u, 2) + 1, -1),
    "tanh": lambda u: call("sech2", u),
    "sech2": lambda u: call("sech2", u) * call("tanh", u) * -2,
}


def _slope(atom: Atom, x: Atom) -> Form:
    if atom == x:
        return ONE
    u, *branches = atom.arguments
    if atom.head == "cases":
        return cases(u, *(branch.derivative(x) for branch in branches))
    if atom.head not in _SLOPES:
        raise Beyond(f"{atom.head} is not differentiated")
    return _SLOPES[atom.head](u) * u.derivative(x)


class Rewriting:
    """Puts forms in the place of atoms. With `expand`, whole powers of sums are multiplied out."""

    def __init__(
        self, images: Mapping[Atom, Form], expand: bool = False, positive: Collection[Atom] = ()
    ) -> None:
        self._images, self._expand, self._positive = dict(images), expand, positive

    def __call__(self, form: Form) -> Form:
        return total(reduce(mul, (self._power(*part) for part in m), as_form(c)) for m, c in form.terms)

    def _power(self, atom: Atom, e: Exact) -> Form:
        if atom not in self._images:
            self._images[atom] = self.image(atom) if atom.arguments else atom.form
        image = self._images[atom]
        if self._expand and e.denominator == 1 and e > 0 and len(image.terms) > 1:
            return reduce(mul, (image for _ in range(int(e))))
        return power(image, e, self._positive)

    def image(self, atom: Atom) -> Form:
        if atom.head != "cases":
            return call(atom.head, *map(self, atom.arguments))
        switch = self(atom.arguments[0])
        if (sign := self.sign(switch)) is None:
            return cases(switch, *map(self, atom.arguments[1:]))
        return self(atom.arguments[2 + sign])

    def sign(self, switch: Form) -> int | None:
        return None if (value := switch.rational) is None else (value > 0) - (value < 0)


def arguments(forms: Iterable[Form], seen: set[Atom] | None = None) -> Iterator[tuple[str, Form]]:
    """Each function's head and first argument, inner ones first. They are defined wherever the forms are."""
    seen = set() if seen is None else seen
    for monomial in (monomial for form in forms for monomial, _ in form.terms):
        for atom, _ in monomial:
            if atom.arguments and atom not in seen:
                seen.add(atom)
                yield from arguments(atom.arguments[:1], seen)
                yield atom.head, exponent(monomial) if atom.head == "exp" else atom.arguments[0]
