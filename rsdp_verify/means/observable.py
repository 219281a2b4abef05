"""The function whose mean is asked for, and the part of the model that it depends on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from rsdp_verify.bounds.affine import AffineRegime, as_affine
from rsdp_verify.bounds.generator import Generator, drivers
from rsdp_verify.bounds.nonlinear.point_text import located
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.evaluation import value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.enclosure import Goal, order
from rsdp_verify.model.domain import Box
from rsdp_verify.model.language.agreement import confirmed
from rsdp_verify.model.language.building import scope_of, tree_of
from rsdp_verify.model.language.evaluation import put_in
from rsdp_verify.model.language.tree import Tree
from rsdp_verify.model.language.values import expression_tree
from rsdp_verify.model.messages import listed, quoted
from rsdp_verify.model.model import Model
from rsdp_verify.model.regime import Regime
from rsdp_verify.schemes.closure.coefficients import Closure, Polynomial, polynomial_of

PLACE = "expression"
_MAY_JUMP = (sp.Piecewise, sp.sign, sp.floor, sp.ceiling, sp.Mod)


@dataclass(frozen=True)
class Observable:
    model: Model
    f: sp.Expr
    tree: Tree

    @classmethod
    def read(cls, model: Model, expression: object) -> Observable:
        scope = scope_of([*model.state, *model.free_symbols])
        tree = expression_tree(expression, {*scope, *model.parameters}, PLACE)
        if unknown := sorted(tree.names - {*scope, *model.parameters}):
            remedy = f"Write a function of {listed(model.state)}."
            raise InputError(PLACE, f"the model has no name {quoted(unknown[0])}", remedy)
        values = {name: tree_of(value) for name, value in model.parameters.items()}
        tree = put_in(tree, values, scope_of(model.state))
        return cls(model, confirmed(tree, scope, PLACE, dict(model.domain.items())), tree)

    @cached_property
    def generator(self) -> Generator:
        """That of the variables of f, and of those that drive them."""
        state, regimes = self.model.state, self.model.regimes
        equations = {x: tuple((r.drift[k], r.diffusion[k]) for r in regimes) for k, x in enumerate(state)}
        return Generator.of(self.model).restricted(
            drivers(self.f.free_symbols & set(state) or state[:1], equations)
        )

    @property
    def domain(self) -> Box:
        return self.generator.domain

    @cached_property
    def closure(self) -> Closure | None:
        kept = list(map(self.model.state.index, self.domain.state))
        parts = [
            Regime(tuple(r.drift[k] for k in kept), tuple(r.diffusion[k] for k in kept))
            for r in self.model.regimes
        ]
        return Closure.of(parts, self.model.chain, self.domain)

    @cached_property
    def polynomial(self) -> Polynomial | None:
        """f, if it is one and the moment equations close."""
        return polynomial_of(self.f, self.domain.state) if self.closure else None

    @cached_property
    def affine(self) -> list[AffineRegime] | None:
        """The regimes, if the model is affine on the whole space and f depends on all of it."""
        if self.domain != self.model.domain or not self.domain.is_whole_space:
            return None
        found = [affine for regime in self.model.regimes if (affine := as_affine(regime, self.model.state))]
        return found if len(found) == len(self.model.regimes) else None

    def is_defined(self, budget: Budget) -> bool:
        """Whether that is proved. A point of the domain at which it is not raises `InputError`."""
        from rsdp_verify.bounds.nonlinear import regularity
        from rsdp_verify.bounds.nonlinear.local_lipschitz import LipschitzProver

        model, goal = self.model, Goal(budget)
        alone = Regime((self.f,), (), domain=model.domain).with_trees([self.tree])
        if regularity.is_defined(alone, LipschitzProver(model.domain, model.assumptions, goal)):
            return True
        found = regularity.regularity(alone, model.domain, goal, model.assumptions)
        if found.defect is not None and found.defect.kind == "undefined":
            where = located(found.defect.point, model.state, found.defect.is_approximate)
            remedy = "Give a function that has a value at every point of the model's domain."
            raise InputError(PLACE, f"{quoted(str(self.tree))} is not defined at {where}", remedy)
        return found.verdict.is_proved

    def has_massless_jumps(self, budget: Budget) -> bool:
        """Whether f is continuous, or jumps only where the path spends no time."""
        from rsdp_verify.bounds.nonlinear.local_lipschitz import LipschitzProver
        from rsdp_verify.bounds.nonlinear.singularities import special_points
        from rsdp_verify.criteria.recurrence.functions.noise import nowhere_zero

        A, f = self.generator, standard(self.f)
        if not self.f.has(*_MAY_JUMP) or LipschitzProver(self.domain, sp.true, Goal(budget)).holds(f):
            return True
        if len(A.state) > 1:
            switches = {part.args[0] for part in f.atoms(Branch)}
            crossed = (nowhere_zero(A.variation(i, g), A.domain, budget) for g in switches for i in A.regimes)
            return not any(g.has(Branch) for g in switches) and all(found is sp.true for found in crossed)
        (x,), (low, high) = A.state, A.domain[0]
        motions = [b**2 + a for (b,), ((a,),) in zip(A.drifts, A.covariances, strict=True)]
        special = special_points(f, x, (low, high))
        inside = [z for z in special.points if order(z, low) not in (-1, 0) and order(z, high) not in (0, 1)]
        if special.complete:
            return all(sign(value_at(motion, {x: z})) == 1 for z in inside for motion in motions)
        return all(nowhere_zero(motion, A.domain, budget) is sp.true for motion in motions)
