"""The verdict on a certificate, and its wording. Nothing is decided here."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from html import escape
from typing import Any

_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "_&%#${}"}
    | {"^": r"\^{}", "~": r"\~{}", "[": "{[}", "]": "{]}", "*": "{*}", "–": "--", "Σ": r"$\Sigma$"}
    | {"β": r"$\beta$", "δ": r"$\delta$", "η": r"$\eta$", "μ": r"$\mu$", "ξ": r"$\xi$", "π": r"$\pi$"}
    | {"σ": r"$\sigma$", "ℓ": r"$\ell$", "≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "′": "$'$", "²": "$^2$"}
    | {"₀": "$_0$", "₁": "$_1$", "<": "$<$", ">": "$>$", "|": "$|$", "λ": r"$\lambda$"}
)


@dataclass(frozen=True)
class Conclusion:
    """`name` is a criterion's, "beta", "L" or "step". It is verified only if `trusted` is empty."""

    name: str
    statement: str
    threshold: str | None
    trusted: list[str]

    @property
    def verified(self) -> bool:
        return not self.trusted


def about_criterion(name: str, guarantee: str, threshold: object, trusted: list[str]) -> Conclusion:
    if threshold is None:
        return Conclusion(name, f"the diffusion has {guarantee}", None, trusted)
    statement = f"for every step δ < {threshold}, Euler–Maruyama has {guarantee}"
    return Conclusion(name, statement, str(threshold), trusted)


def about_step(name: str, delta: object, trusted: list[str]) -> Conclusion:
    return Conclusion("step", f"δ = {delta} is covered by {name}", None, trusted)


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck:
    """A rejected certificate has a `failure` and no conclusions. `model` is the text of what was read."""

    model: list[str]
    conclusions: list[Conclusion]
    unclaimed: list[str]
    failure: str | None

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
        """Bounds on β and L alone say nothing about an invariant measure."""
        return any(conclusion.name not in ("beta", "L") for conclusion in self.conclusions)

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
            "trusted": self.trusted,
            "conclusions": [asdict(c) | {"verified": c.verified} for c in self.conclusions],
            "unclaimed": list(self.unclaimed),
            "model": list(self.model),
        }

    def _headline(self) -> str:
        if not self.valid:
            return f"Rejected, at {self.failure}."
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
        sections = [
            ("Model", self.model),
            ("Verified", [f"{c.name}: {c.statement}" for c in self.conclusions if c.verified]),
            ("Trusted, not checked", [f"{k}. {step}" for step, k in numbers.items()]),
            ("Only if the trusted steps hold", given),
            ("Nothing is claimed, for or against, about", [", ".join(self.unclaimed)] * bool(self.unclaimed)),
        ]
        return [(title, lines) for title, lines in sections if lines]

    def __repr__(self) -> str:
        blocks = ("\n  ".join([title, *lines]) for title, lines in self._sections())
        return "\n\n".join([self._headline(), *blocks])

    def latex(self) -> str:
        """A fragment for the body of a document; it needs no package."""
        parts = [self._headline().translate(_LATEX)]
        for title, lines in self._sections():
            items = "".join(f"\\item {line.translate(_LATEX)}\n" for line in lines)
            parts.append(f"\\noindent\\textbf{{{title}}}\n\\begin{{itemize}}\n{items}\\end{{itemize}}")
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        """For Jupyter. No line can hold a `$` or a backslash, which MathJax would read."""
        parts = [f"<p><strong>{escape(self._headline())}</strong></p>"]
        for title, lines in self._sections():
            items = "".join(f"<li>{escape(line)}</li>" for line in lines)
            parts.append(f"<p>{title}</p><ul>{items}</ul>")
        return "\n".join(parts)
