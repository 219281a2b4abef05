"""Countable models from short descriptions, and the same descriptions as large truncations in floats."""

from dataclasses import dataclass
from functools import cached_property
from operator import mod

import numpy as np
import sympy as sp
from scipy.linalg import expm

import rsdp_verify as rv
from rsdp_verify.criteria.examination import gathered, modules_for, stages
from rsdp_verify.criteria.request import Request
from rsdp_verify.exact.budget import Budget

i = sp.Symbol("i", integer=True, positive=True)
x, y = sp.symbols("x y", real=True)
R = sp.Rational
FOR_ANY_CHAIN = ("averaging", "mean_contraction", "log_contraction", "partition", "reversible", "mean_square")


def birth_death(up, down):
    return [rv.Jump(i + 1, up), rv.Jump(i - 1, down, i >= 2)]


def resets(up, back):
    return [rv.Jump(i + 1, up), rv.Jump(1, back, i >= 2)]


def first_then(first, others):
    return sp.Piecewise((first, sp.Eq(i, 1)), (others, True))


def model_of(jumps, drift, diffusion=1, state=(x,), **options):
    return rv.Model(list(state), rv.CountableChain(i, jumps), drift, diffusion, **options)


def examined(model, names=FOR_ANY_CHAIN, **given):
    """The findings, without the cost of a worker process."""
    request = Request(model, 30, tuple(names), **given)
    modules = modules_for(request)
    return gathered(request, modules, stages(request, modules, Budget.of(300)))


def statuses(found):
    return {fact.name: fact.status for fact in found.facts}


def failing(criterion):
    return [hypothesis.name for hypothesis in criterion.hypotheses if hypothesis.verdict.is_refuted]


def details(owner):
    return {detail.key: detail.value for detail in owner.details}


def encloses(quantity, value, tolerance=1e-9):
    return float(quantity.lower) - tolerance <= value <= float(quantity.upper) + tolerance


def function_of(expr, module):
    """sympy's own code for Mod gets the sign of −Mod(i, 3) wrong."""
    return sp.lambdify(
        i, sp.S(expr).replace(sp.Mod, sp.Function("remainder_of")), [{"remainder_of": mod}, module]
    )


@dataclass
class Truncation:
    """The regimes 1 to `size`, without the jumps that leave them. The drift and noise have these slopes."""

    jumps: list
    slope: sp.Expr
    spread: sp.Expr = sp.S.Zero
    size: int = 160

    def values(self, expr):
        function = function_of(expr, "math")
        return np.array([float(function(k)) for k in range(1, self.size + 1)])

    @cached_property
    def Q(self):
        Q = np.zeros((self.size, self.size))
        for jump in self.jumps:
            rates = self.values(sp.Piecewise((jump.rate, jump.when), (0, True)))
            for k, target in enumerate(self.values(jump.to).astype(int) - 1):
                if rates[k] and target < self.size and target != k:
                    Q[k, target] += rates[k]
        return Q - np.diag(Q.sum(axis=1))

    @cached_property
    def mu(self):
        """By state reduction, which keeps tiny masses accurate."""
        A = self.Q.copy()
        for k in range(self.size - 1, 0, -1):
            A[:k, k] /= A[k, :k].sum()
            A[:k, :k] += np.outer(A[:k, k], A[k, :k])
        mu = np.ones(self.size)
        for k in range(1, self.size):
            mu[k] = mu[:k] @ A[:k, k]
        return mu / mu.sum()

    @cached_property
    def a(self):
        return self.values(self.slope)

    @cached_property
    def beta(self):
        return 2 * self.a + self.values(self.spread) ** 2

    def factors(self, delta):
        return (1 + delta * self.a) ** 2 + delta * (self.beta - 2 * self.a)

    def log_mean(self, delta):
        return self.mu @ np.log(np.maximum(self.factors(delta), 1e-300))

    def second_moment_radius(self, delta):
        """Of the first regimes, so that the cut at `size` plays no part. It is a lower bound."""
        half = self.size // 2
        return max(
            abs(np.linalg.eigvals((self.factors(delta)[:, None] * expm(delta * self.Q))[:half, :half]))
        )

    def principal_eigenvalue(self):
        """For a reversible chain, over the functions that vanish from the last regime on: an upper bound."""
        M = (self.Q + np.diag(self.beta))[:-1, :-1]
        return -np.linalg.eigvalsh(np.where(np.eye(len(M)), M, np.sqrt(abs(M * M.T))))[-1]
