"""One criterion of a check, able to display itself."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.findings import Findings
from rsdp_verify.model.messages import printable
from rsdp_verify.report.text import criterion_lines
from rsdp_verify.report.wording import SHOWN_DIGITS


@dataclass(frozen=True, repr=False, eq=False)
class CriterionResult(Criterion):
    _found: Findings = field(kw_only=True, compare=False)

    def latex(self, digits: int = SHOWN_DIGITS) -> str:
        """Its hypotheses and threshold, for the body of a document that loads amsmath and amssymb."""
        from rsdp_verify.report.render.latex import criterion_latex

        return criterion_latex(self._found, self.theorem.name, digits)

    def _repr_markdown_(self) -> str:
        from rsdp_verify.report.render.notebook import criterion_markdown

        return criterion_markdown(self._found, self.theorem.name)

    def __repr__(self) -> str:
        return "\n".join(map(printable, criterion_lines(self._found, self)))


def displayed_criteria(found: Findings) -> dict[str, CriterionResult]:
    return {
        name: CriterionResult(**{f.name: getattr(criterion, f.name) for f in fields(Criterion)}, _found=found)
        for name, criterion in found.criteria.items()
    }
