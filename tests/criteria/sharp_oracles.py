"""The sharp criteria's conditions at one step, in plain long floats and sharing no code with the toolkit."""

import mpmath
import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx
from hypothesis import strategies as st

import rsdp_verify as rv
from tests.oracles import chains, mild_rates

mp = mpmath.mp.clone()
mp.dps = 90


def real(value):
    return mp.mpf(sp.N(value, mp.dps)._mpf_) if value != 0 else mp.mpf(0)


def matrix(rows):
    return mp.matrix([[real(entry) for entry in row] for row in rows])


def jacobians(model):
    """For each regime, A and then the B_k."""
    return [
        [
            matrix(sp.Matrix(column).jacobian(model.state).tolist())
            for column in (r.drift, *zip(*r.diffusion, strict=True))
        ]
        for r in model.regimes
    ]


def stationary(model):
    system = matrix(model.chain.rates).T
    system[0, :] = mp.ones(1, system.cols)
    return mp.lu_solve(system, mp.eye(system.cols)[:, 0])


def log_mean(model, delta):
    factors = []
    for drift, *noises in jacobians(model):
        step = mp.eye(drift.rows) + delta * drift
        factors.append(
            max(mp.eigsy(sum((delta * b.T * b for b in noises), step.T * step), eigvals_only=True))
        )
    return mp.fsum(mu * mp.log(m) for mu, m in zip(stationary(model), factors, strict=True))


def moment_radius(model, delta):
    """The spectral radius of the forward recursion of E[Z Zᵀ; Λ = i], from the growth of its powers."""
    blocks = []
    for drift, *noises in jacobians(model):
        step, *noises = (np.array(m.tolist()) for m in (mp.eye(drift.rows) + delta * drift, *noises))
        blocks.append(np.kron(step, step) + sum(np.kron(b, b) for b in noises) * delta)
    jumps = mp.expm(delta * matrix(model.chain.rates))
    power = np.block([[block * jumps[i, j] for i, block in enumerate(blocks)] for j in range(len(blocks))])
    with ctx.workprec(mp.prec):
        power, exponent = arb_mat(power.tolist()), arb(0)
        for squarings in range(160):
            size = max(abs(entry) for entry in power.entries())
            if size == 0:
                return mp.mpf(0)
            exponent += size.log() / 2**squarings
            power = ((power / size) ** 2).mid()
        return mp.mpf(exponent.exp().mid())


@st.composite
def affine_models(draw, dimensions, rates=mild_rates):
    generator, _ = draw(chains(rates, largest=4 if dimensions == [1] else 2))
    state = sp.symbols(f"x1:{draw(st.sampled_from(dimensions)) + 1}")
    n = len(state)

    def field(entries, scale, damping):
        slopes = sp.Matrix(n, n, draw(st.lists(entries, min_size=n * n, max_size=n * n))) / scale
        return (slopes - damping * sp.eye(n)) * sp.Matrix(state)

    drifts = [list(field(st.integers(-4, 4), 2, draw(st.integers(1, 3)))) for _ in generator]
    noises = [[[entry + 1] for entry in field(st.integers(-2, 2), 3, 0)] for _ in generator]
    return rv.Model(state, generator, drifts, noises)
