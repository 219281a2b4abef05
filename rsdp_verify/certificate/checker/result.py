"""The verdict on a certificate, and its wording. Nothing is decided here."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import Any

MOST_NAMED = 9  # of the unclaimed criteria, in text; the JSON has them all
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "_&%#${}"}
    | {"^": r"\^{}", "~": r"\~{}", "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "Σ": r"$\Sigma$"}
    | {"β": r"$\beta$", "δ": r"$\delta$", "η": r"$\eta$", "μ": r"$\mu$", "ξ": r"$\xi$", "π": r"$\pi$"}
    | {"σ": r"$\sigma$", "ℓ": r"$\ell$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "′": "$'$", "²": "$^2$"}
    | {"₀": "$_0$", "₁": "$_1$", "<": "$<$", ">": "$>$", "|": "$|$", "λ": r"$\lambda$"}
    | {"θ": r"$\theta$", "∞": r"$\infty$"}
)


def _latex(text: str) -> str:
    """A letter that plain LaTeX may lack, in a name of the user's, is given by its code."""
    return "".join(c if c.isascii() else f"U+{ord(c):04X}" for c in text.translate(_LATEX))


@dataclass(frozen=True)
class Conclusion:
    """`name` is a criterion's, "beta", "L" or "step". It is verified only if `trusted` is empty."""

    name: str
    statement: str
    threshold: str | None
    trusted: list[str]
    says: tuple[str, ...] = ()
    """For a claim, its conclusions by name, such as "diffusion: ergodic" or "scheme: not ergodic"."""
    is_result: bool = True
    """False for what says nothing of the long run: β, L, and no explosion in the whole space."""

    @property
    def verified(self) -> bool:
        return not self.trusted


def about_criterion(name: str, guarantee: str, threshold: object, trusted: list[str]) -> Conclusion:
    if threshold is None:
        return Conclusion(name, f"the diffusion has {guarantee}", None, trusted)
    statement = f"for every step δ < {threshold}, Euler–Maruyama has {guarantee}"
    return Conclusion(name, statement, str(threshold), trusted)


SCHEMES = {
    "euler": "Euler–Maruyama",
    "backward": "backward Euler",
    "theta": "the θ-method",
    "split_step": "split-step backward Euler",
    "tamed": "tamed Euler",
    "projected": "projected Euler",
}
_PHRASES = {
    "stays_in_domain": ("stays in its domain", "may leave its domain"),
    "invariant_measure": ("has an invariant measure", "has no invariant measure"),
    "ergodic": ("is ergodic", "is not ergodic"),
    "almost_surely_stable": ("is almost surely stable", "is not almost surely stable"),
    "mean_square_stable": ("is stable in mean square", "is not stable in mean square"),
    "extinct": ("loses {} almost surely", "does not lose {} almost surely"),
}


def about_claim(
    name: str, about: str, says: list[str], scheme: str, below: object, delta: object
) -> Conclusion:
    phrases = []
    for part in says:
        conclusion, _, variable = part.removeprefix("not ").partition("(")
        phrases.append(_PHRASES[conclusion][part.startswith("not ")].format(variable[:-1]))
    steps = (
        "for all small enough steps"
        if below is None
        else "for every step" + f" δ < {below}" * (below != "inf")
    )
    subject = (
        "the diffusion"
        if about == "diffusion"
        else f"{steps if delta is None else f'at δ = {delta}'}, {scheme}"
    )
    statement = " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
    limit = None if below is None else str(below)
    return Conclusion(name, f"{subject} {statement}", limit, [], tuple(f"{about}: {part}" for part in says))


def about_step(name: str, delta: object, trusted: list[str]) -> Conclusion:
    return Conclusion("step", f"δ = {delta} is covered by {name}", None, trusted)


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck:
    """A rejected certificate has a `failure` and no conclusions. `model` is the text of what was read."""

    model: list[str]
    conclusions: list[Conclusion]
    unclaimed: list[str]
    failure: str | None
    stopped: bool = False
    """Whether the failure is only that the work limit or the time ran out."""

    @property
    def valid(self) -> bool:
        """Whether every step that the checker can check holds."""
        return self.failure is None

    @property
    def trusted(self) -> list[str]:
        """The steps that it cannot check."""
        return list(dict.fromkeys(step for conclusion in self.conclusions for step in conclusion.trusted))

    @property
    def _claims_something(self) -> bool:
        return any(conclusion.is_result for conclusion in self.conclusions)

    @property
    def fully_verified(self) -> bool:
        """Whether it is valid, claims a criterion or a step, and trusts nothing."""
        return self._claims_something and not self.trusted

    def __bool__(self) -> bool:
        raise TypeError("A certificate can be valid and yet rest on trust. Test .valid or .fully_verified.")

    def to_json(self) -> dict[str, Any]:
        return {
            "format": 1,
            "valid": self.valid,
            "fully_verified": self.fully_verified,
            "failure": self.failure,
            "stopped": self.stopped,
            "trusted": self.trusted,
            "conclusions": [
                {key: getattr(c, key) for key in ("name", "statement", "threshold", "trusted", "verified")}
                | {"says": list(c.says)}
                for c in self.conclusions
            ],
            "unclaimed": list(self.unclaimed),
            "model": list(self.model),
        }

    def _headline(self) -> str:
        if not self.valid:
            return f"{'Stopped' if self.stopped else 'Rejected'}, at {self.failure}."
        if not self._claims_something:
            return "This certificate claims nothing: it holds no proved criterion or step."
        if self.trusted:
            count = f"{len(self.trusted)} steps are" if len(self.trusted) > 1 else "1 step is"
            return f"Not fully verified: no check failed, but {count} taken on trust."
        return "Fully verified: no step is trusted."

    def _sections(self) -> list[tuple[str, list[str]]]:
        numbers = {step: str(k) for k, step in enumerate(self.trusted, start=1)}
        given = [
            f"{c.name} (given {', '.join(numbers[step] for step in c.trusted)}): {c.statement}"
            for c in self.conclusions
            if not c.verified
        ]
        count = len(self.unclaimed)
        others = ", ".join(self.unclaimed) if count <= MOST_NAMED else f"the other {count} criteria"
        sections = [
            ("Model", self.model),
            ("Verified", [f"{c.name}: {c.statement}" for c in self.conclusions if c.verified]),
            ("Trusted, not checked", [f"{k}. {step}" for step, k in numbers.items()]),
            ("Only if the trusted steps hold", given),
            ("Nothing is claimed, for or against, about", [others] * bool(others)),
        ]
        return [(title, lines) for title, lines in sections if lines]

    def __repr__(self) -> str:
        blocks = ("\n  ".join([title, *lines]) for title, lines in self._sections())
        return "\n\n".join([self._headline(), *blocks])

    def latex(self) -> str:
        """A fragment for the body of a document; it needs no package."""
        parts = [_latex(self._headline())]
        for title, lines in self._sections():
            items = "".join(f"\\item {_latex(line)}\n" for line in lines)
            parts.append(f"\\noindent\\textbf{{{title}}}\n\\begin{{itemize}}\n{items}\\end{{itemize}}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        """For Jupyter. No line can hold a `$` or a backslash, which MathJax would read."""
        parts = [f"<p><strong>{escape(self._headline())}</strong></p>"]
        for title, lines in self._sections():
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            parts.append(f"<p>{title}</p><ul>{items}</ul>")
        return "\n".join(parts)
