"""Coefficients for the nonlinear benchmark and tests. The state is the first of x, y, z, u, v."""

from dataclasses import dataclass

import sympy as sp

from rsdp_verify.model.language.values import exact_expression
from rsdp_verify.model.regime import Regime

VARIABLES = sp.symbols("x y z u v", real=True)


@dataclass(frozen=True)
class Entry:
    """`drift` and `noise` list their components with semicolons; the noise is the diagonal of σ."""

    name: str
    drift: str
    noise: str = "1"
    beta: str | None = None
    L: str | None = None

    @property
    def state(self):
        return VARIABLES[: self.drift.count(";") + 1]

    @property
    def regime(self):
        drift, noise = ([read(part) for part in text.split(";")] for text in (self.drift, self.noise))
        noise *= len(drift) // len(noise)
        return Regime(tuple(drift), tuple(map(tuple, sp.diag(*noise).tolist())))


def read(text):
    return sp.oo if text == "oo" else exact_expression(text, {str(x): x for x in VARIABLES}, text)


def network(weights, activation, inside=False):
    """The drift −x + W·φ(x), or −x + φ(W·x)."""
    names = VARIABLES[: len(weights)]
    rows = []
    for x, row in zip(names, weights, strict=True):
        terms = " + ".join(
            f"({w})*{y if inside else activation.format(y)}" for w, y in zip(row, names, strict=True)
        )
        rows.append(f"-{x} + {activation.format(f'({terms})') if inside else terms}")
    return "; ".join(rows)


def mixture(components):
    """The Langevin drift ∇log p for a Gaussian mixture p, given as (weight, variance, *mean)."""
    names = VARIABLES[: len(components[0]) - 2]
    bumps, pulls = [], [[] for _ in names]
    for weight, variance, *mean in components:
        offsets = [f"({x} - ({m}))" for x, m in zip(names, mean, strict=True)]
        bumps.append(f"{weight}*exp(-({'^2 + '.join(offsets)}^2)/(2*{variance}))")
        for pull, offset in zip(pulls, offsets, strict=True):
            pull.append(f"{offset}/{variance}*{bumps[-1]}")
    return "; ".join(f"-({' + '.join(pull)})/({' + '.join(bumps)})" for pull in pulls)


CUBIC = "{0} - (x^2 + y^2 + z^2)*{0}"
REFERENCE = [
    Entry("shifted relaxation", "1 - x", "1", "-2", "1"),
    Entry("double well, linear noise", "x - x^3", "x/2", "9/4", "oo"),
    Entry("quadratic and cubic", "x^2 - x^3", "x", "5/3", "oo"),
    Entry("cubic against quadratic noise", "-3*x^3", "2*x^2", "0", "oo"),
    Entry("quadratic noise wins", "-x^3", "2*x^2", "oo", "oo"),
    Entry("rational feedback", "-x + 3*x/(1 + x^2)", "1", "4", "2"),
    Entry("hyperbolic noise", "-2*x", "sqrt(1 + x^2)", "-3", "3"),
    Entry("sine and cosine", "-2*x + sin(x)", "cos(x)/2", "-2", "2 + sqrt(5)/2"),
    Entry("two harmonics", "-sin(5*x)/10 - sin(3*x)/6", "1", "2", "1"),
    Entry("a narrow spike", "-x + atan(1000*(x - 50))/500", "1", "2", "1"),
    Entry("quadratic drag", "-x*Abs(x) - x", "1", "-2", "oo"),
    Entry("a jump", "sign(x) - x", "1", "oo", "oo"),
    Entry("two neurons", "-2*x + tanh(y); -2*y + tanh(x)", "1", "-2", "3"),
    Entry("vector double well", "; ".join(map(CUBIC.format, "xyz")), "1", "2", "oo"),
]
"""Pairs whose constants are known in closed form."""

W3 = [[0.2, -0.9, 0.4], [0.7, 0.1, -0.5], [-0.3, 0.6, 0.3]]
W4 = [[0.1, -0.6, 0.3, 0.5], [0.4, 0.2, -0.7, 0.1], [-0.5, 0.3, 0.0, 0.6], [0.2, -0.4, 0.8, -0.3]]
W5 = [
    [0.3, -0.5, 0.2, 0.4, -0.1],
    [0.6, 0.1, -0.4, 0.0, 0.3],
    [-0.2, 0.7, -0.3, 0.5, 0.1],
    [0.1, -0.3, 0.6, 0.2, -0.7],
    [0.4, 0.2, -0.1, -0.6, 0.5],
]
PRACTICE = [
    Entry("double well", "x - x^3"),
    Entry("tilted double well", "0.3 + 2*x + x^2/2 - x^3", "0.4*x"),
    Entry("triple well", "-x*(x^2 - 1)*(x^2 - 4)", "1 + x^2/4"),
    Entry("double well, saturating noise", "x - x^3", "x/sqrt(1 + x^2)"),
    Entry("tamed double well", "(x - x^3)/(1 + x^2)", "0.5"),
    Entry("coupled double wells", "x - x^3 + (y - x)/2; y - y^3 + (x - y)/2", "0.3*x; 0.2*y"),
    Entry("quartic potential", "x - x^3 - x*y^2/2 + y/4; y/2 - 2*y^3 - x^2*y/2 + x/4"),
    Entry("Ginzburg-Landau", "(1 + 1/8)*x - 2*x^3", "x/2"),
    Entry("cubic-quintic Ginzburg-Landau", "-x/2 + 2*x^3 - x^5", "x/3"),
    Entry(
        "complex Ginzburg-Landau",
        "x - 2*y - (x^2 + y^2)*(x - y/2); 2*x + y - (x^2 + y^2)*(y + x/2)",
        "x/2; y/2",
    ),
    Entry(
        "Ginzburg-Landau lattice",
        "y - x - x^3; x - y + z - y^3; y - z + u - z^3; z - u + v - u^3; u - v - v^3",
    ),
    Entry("logistic", "x*(1 - x)", "x/4"),
    Entry("logistic, mirrored", "x*(1 - Abs(x)/3)", "x/4"),
    Entry("logistic, cut off below zero", "Max(x, 0)*(1 - x)", "Max(x, 0)/5"),
    Entry("Allee effect", "x*(1 - x)*(x - 0.3)", "0.2*x"),
    Entry("spruce budworm", "x*(1 - Abs(x)/8)/2 - x^2/(1 + x^2)", "0.1*x"),
    Entry("Gompertz, in log scale", "1 - exp(x)", "0.3"),
    Entry("tanh feedback", "-x + 2*tanh(x)", "0.5 + tanh(x)/4"),
    Entry("arctangent feedback", "-2*x + 3*atan(x - 1)", "sin(x)/2"),
    Entry("clipped feedback", "-x + 2*Max(-1, Min(1, x))", "Abs(x)/3"),
    Entry("softsign feedback", "-x + 3*x/(1 + Abs(x))", "sqrt(1 + x^2)/2"),
    Entry("sigmoid feedback", "-x + 6/(1 + exp(-2*(x - 3)))", "0.2*x"),
    Entry("softplus rate", "-2*x + log(1 + exp(x))", "log(1 + x^2)/4"),
    Entry("threshold autoregression", "Piecewise((-2*x - 1, x < -1), (x^2, x <= 1), (2 - x, True))"),
    Entry("Hill activation", "0.1 + 2*x^2/(1 + x^2) - x", "0.1"),
    Entry("Hill repression, order 4", "5/(1 + (x/2)^4) - x", "0.2*x/sqrt(1 + x^2)"),
    Entry("Hill, order 2.5", "3*Abs(x)^2.5/(1 + Abs(x)^2.5) - x", "0.1*x"),
    Entry("Mackey-Glass", "2*x/(1 + x^10) - x", "0.05*x"),
    Entry("Ricker growth", "3*x*exp(-x^2) - x", "cos(x)/5"),
    Entry("toggle switch", "3/(1 + y^2) - x; 2/(1 + x^4) - y", "0.1*x; 0.1*y"),
    Entry("repressilator", "4/(1 + z^2) - x; 4/(1 + x^2) - y; 4/(1 + y^2) - z"),
    Entry("competitive Hill", "2*x^2/(1 + x^2 + y^2) - x; 3*y^2/(1 + x^2 + y^2) - y"),
    Entry("tanh network, 3", network(W3, "tanh({})")),
    Entry("tanh network, 3, saturating noise", network(W3, "tanh({})"), "tanh(x)/2; sin(y)/3; z/4"),
    Entry("tanh network, 4, inner weights", network(W4, "tanh({})", inside=True)),
    Entry("tanh network, 5", network(W5, "tanh({})"), "x/5; y/5; z/5; u/5; v/5"),
    Entry("tanh network, 5, inner weights", network(W5, "tanh({})", inside=True)),
    Entry("ReLU network, 4", network(W4, "Max({}, 0)", inside=True)),
    Entry(
        "tanh network, hidden layer",
        "-x + tanh(x + y) - tanh(2*x - y)/2 + tanh(y - 1)/3;-y + tanh(x + y)/2 + tanh(2*x - y) - tanh(y - 1)",
    ),
    Entry("Wilson-Cowan", "-x + 1/(1 + exp(4*y - 5*x + 1)); -y + 1/(1 + exp(y - 3*x + 2))"),
    Entry("damped pendulum", "y; -sin(x) - y/2", "0; 0.5"),
    Entry("pendulum, angle-dependent noise", "y; -2*sin(x) - y", "0; cos(x)/2"),
    Entry("pendulum, quadratic drag", "y; -sin(x) - y*Abs(y) - y/4", "0; 1"),
    Entry("Kuramoto, 3", "1 + sin(y - x) + sin(z - x); sin(x - y) + sin(z - y); sin(x - z) + sin(y - z) - 1"),
    Entry("Duffing", "y; x - x^3 - y/2", "0; 1"),
    Entry("Duffing, saturating spring", "y; x - 2*x^3/(1 + x^2) - y", "0; 0.3*y"),
    Entry("Van der Pol", "y; (1 - x^2)*y - x", "0; 1"),
    Entry("FitzHugh-Nagumo", "x - x^3/3 - y + 0.5; 0.08*(x + 0.7 - 0.8*y)", "0.2; 0"),
    Entry("Lorenz", "10*(y - x); x*(28 - z) - y; x*y - 8*z/3"),
    Entry("Langevin, two equal Gaussians", mixture([(1, 1, -2), (1, 1, 2)]), "sqrt(2)"),
    Entry("Langevin, two unequal Gaussians", mixture([(0.3, 0.5, -1), (0.7, 2, 2)]), "sqrt(2)"),
    Entry("Langevin, three Gaussians", mixture([(1, 1, -3), (2, 1, 0), (1, 1, 2)]), "sqrt(2)"),
    Entry("Langevin, two Gaussians in the plane", mixture([(1, 1, 1, 2), (2, 1, -1, 0)]), "sqrt(2)"),
    Entry(
        "Langevin, three Gaussians in the plane",
        mixture([(1, 1, 2, 0), (1, 1, -1, 1), (2, 1, 0, -2)]),
        "sqrt(2)",
    ),
    Entry("Langevin, Student", "-4*x/(3 + x^2 + y^2); -4*y/(3 + x^2 + y^2)", "sqrt(2)"),
    Entry("Langevin, Gaussian bump", "-x + 2*x*exp(-x^2 - 2*y^2); -y + 4*y*exp(-x^2 - 2*y^2)"),
    Entry("hyperbolic pull", "; ".join(f"-{x}/sqrt(1 + x^2 + y^2 + z^2)" for x in "xyz")),
]
"""Pairs of the kinds used in applications."""
