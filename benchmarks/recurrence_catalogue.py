"""Kinds of model from the literature, each with two regimes, and whether it has an invariant measure.

The answers come from the kinds' known thresholds. "exits" means that the path leaves the domain.
"""

from typing import NamedTuple

import rsdp_verify as rv


class Entry(NamedTuple):
    """The letter k in the coefficients is `values[0]` in the first regime, and `values[1]` in the second."""

    answer: str
    state: str
    drift: str
    noise: str
    values: tuple = (1, 2)
    domain: str = ""

    def model(self):
        """`noise` lists the diagonal of σ, or its rows if it has semicolons. The chain has μ = (2/3, 1/3)."""
        state = self.state.split()

        def sigma(text):
            if ";" in text:
                return [row.split(",") for row in text.split(";")]
            entries = text.split(",")
            entries *= len(state) // len(entries)
            return [[entry if j == i else "0" for j in range(len(state))] for i, entry in enumerate(entries)]

        domain = (
            [f"{x} > 0" for x in state] if self.domain == "+" else [d for d in self.domain.split(",") if d]
        )
        drifts = [self.drift.replace("k", f"({k})").split(",") for k in self.values]
        noises = [sigma(self.noise.replace("k", f"({k})")) for k in self.values]
        return rv.Model(state, [["auto", 1], [2, "auto"]], drifts, noises, domain=domain)


def radial_well(n):
    state = [f"x{j}" for j in range(n)]
    size = " + ".join(f"{x}^2" for x in state)
    return Entry("yes", " ".join(state), ",".join(f"{x}*(k - ({size}))" for x in state), "1")


CATALOGUE = {
    # One dimension.
    "double well": Entry("yes", "x", "k*x - x^3", "1"),
    "triple well": Entry("yes", "x", "-x*(x^2 - 1)*(x^2 - 2k)", "1/2"),
    "Ginzburg–Landau": Entry("yes", "x", "k*x - x^3", "x", (2, -1), "+"),
    "one unstable regime": Entry("yes", "x", "(2 - k)*x + (1 - k)*x^3", "1"),
    "bounded drift": Entry("yes", "x", "-k*tanh(x)", "1", (1, -1)),
    "bounded drift, outwards": Entry("no", "x", "k*x/sqrt(1 + x^2)", "1", (1, -1)),
    "Student diffusion": Entry("yes", "x", "-k*x/(1 + x^2)", "1"),
    "Brownian motion": Entry("no", "x", "0", "k"),
    "periodic potential": Entry("no", "x", "k + sin(x)", "1", (2, 3)),
    "Stommel's box": Entry("yes", "x", "k - x*(1 + 6(1 - x)^2)", "1/5"),
    "logistic": Entry("yes", "x", "x*(k - x)", "x/2", (1, -1), "+"),
    "logistic, dying": Entry("no", "x", "x*(k - x)", "x", (1, -1), "+"),
    "Gompertz": Entry("yes", "x", "x*(k - log(x))", "x/2", domain="+"),
    "Gilpin–Ayala": Entry("yes", "x", "x*(k - x^(3/2))", "x/2 + x^(5/4)/4", domain="+"),
    "strong Allee effect": Entry("no", "x", "x*(x - k/4)*(1 - x)", "x/4", domain="+"),
    "spruce budworm": Entry("yes", "x", "k*x*(1 - x/10) - x^2/(1 + x^2)", "x/3", domain="+"),
    "Nicholson's blowflies": Entry("yes", "x", "3k*x*exp(-x) - x", "x/2", domain="+"),
    "Mackey–Glass": Entry("yes", "x", "2k*x/(1 + x^10) - x", "x/2", domain="+"),
    "SIS": Entry("yes", "x", "k*x*(10 - x) - 5x", "x*(10 - x)/10", domain="0 < x < 10"),
    "SIS, dying": Entry("no", "x", "k*x*(10 - x) - 15x", "x*(10 - x)/10", domain="0 < x < 10"),
    "Wright–Fisher": Entry("yes", "x", "k*(1 - x) - x + x*(1 - x)", "sqrt(x*(1 - x))", domain="0 < x < 1"),
    "Cox–Ingersoll–Ross": Entry("yes", "x", "k/2 - x", "sqrt(x)", domain="+"),
    "Cox–Ingersoll–Ross, touching 0": Entry("exits", "x", "k/3 - x", "sqrt(x)", domain="+"),
    "Aït-Sahalia": Entry("yes", "x", "1/x - 1 + k*x - x^2", "x^(5/4)", domain="+"),
    "3/2 volatility": Entry("yes", "x", "x*(k - x)", "x^(3/2)", domain="+"),
    "constant elasticity": Entry("yes", "x", "k - x", "x^(3/4)", domain="+"),
    "Morse potential": Entry("no", "x", "2k*(exp(-2x) - exp(-x))", "1"),
    "hyperbolic sine": Entry("yes", "x", "k - sinh(x)", "sqrt(1 + x^2)"),
    "threshold drift": Entry("yes", "x", "(Abs(x - k) - Abs(x + k) + 1)/2", "1 + Abs(sin(x))"),
    "tangent well": Entry("yes", "x", "-k*tan(x)", "1", domain="-pi/2 < x < pi/2"),
    "Bessel": Entry("no", "x", "k/x", "1", domain="+"),
    "replicator": Entry("yes", "x", "x*(1 - x)*(k - 3x)", "x*(1 - x)", domain="0 < x < 1"),
    "explosive growth": Entry("exits", "x", "(2 - k)*x^2 - x", "x", domain="+"),
    # Several dimensions.
    "Duffing": Entry("yes", "x v", "v, x - k*x^3 - v/2", "0, 1"),
    "van der Pol": Entry("yes", "x v", "v, k*(1 - x^2)*v - x", "0, 1"),
    "Duffing–van der Pol": Entry("yes", "x v", "v, k*x + v - x^3 - x^2*v", "0, 0; x/2, 1"),
    "Rayleigh": Entry("yes", "x v", "v, k*v - v^3 - x", "0, 1"),
    "Langevin, quintic force": Entry("yes", "x v", "v, -x + 3x^3 - x^5 - k*v", "0, 1"),
    "pendulum with a spring": Entry("yes", "x v", "v, -x/4 - 2k*sin(x) - v", "0, 1"),
    "coupled Duffing pair": Entry(
        "yes", "x y u v", "u, v, x - x^3 + k*(y - x) - u, y - y^3 + k*(x - y) - v", "0, 0, 1, 1"
    ),
    "FitzHugh–Nagumo": Entry("yes", "v w", "v - v^3/3 - w + k/2, (v + 0.7 - 0.8w)/12", "1/2, 0"),
    "Hopf normal form": Entry("yes", "x y", "k*x - y - x*(x^2 + y^2), x + k*y - y*(x^2 + y^2)", "1", (1, -1)),
    "Maier–Stein": Entry("yes", "x y", "x - x^3 - 5k*x*y^2, -(1 + x^2)*y", "1/2"),
    "Lorenz": Entry("yes", "x y z", "10(y - x), x*(14k - z) - y, x*y - 8z/3", "1"),
    "Lorenz 96": Entry(
        "yes",
        "a b c d",
        "(b - c)*d - a + 4k, (c - d)*a - b + 4k, (d - a)*b - c + 4k, (a - b)*c - d + 4k",
        "1",
    ),
    "Hopfield network": Entry(
        "yes", "x y z", "-x + 3tanh(y) - k*tanh(z), -y + 3tanh(x), -z + 2k*tanh(x + y)", "1"
    ),
    "radial well in 10 dimensions": radial_well(10),
    "saturating plane": Entry(
        "yes", "x y", "-k*x/sqrt(1 + x^2 + y^2), -k*y/sqrt(1 + x^2 + y^2)", "1", (1, -1)
    ),
    "stable on average": Entry("yes", "x y", "k*x + sin(3y), k*y + 2cos(3x)", "1", (-3, 4)),
    "unstable on average": Entry("no", "x y", "k*x - y + sin(y), k*y + x", "1", (1, -1)),
    "Brownian motion in space": Entry("no", "x y z", "0, 0, 0", "k"),
    "mutualism": Entry("yes", "x y", "x*(k - 2x + y), y*(1 + x - 2y)", "x/2, y/2", domain="+"),
    "weak competition": Entry("yes", "x y", "x*(2k - 2x - y/2), y*(2 - x/2 - 2y)", "x/2, y/2", domain="+"),
    "competitive exclusion": Entry("no", "x y", "x*(3k - x - y), y*(1 - 2x - y)", "x/2, y/2", domain="+"),
    "predator and prey": Entry("yes", "x y", "x*(2k - x - y), y*(-1 + x - y/4)", "x/3, y/3", domain="+"),
    "Holling type II": Entry(
        "yes", "x y", "x*(k - x/2 - y/(1 + x)), y*(-1/5 + x/(1 + x) - y/10)", "x/5, y/5", domain="+"
    ),
    "starving predator": Entry("no", "x y", "x*(k - x - y), y*(-1 + x/(2 + 2x) - y)", "x/2, y/2", domain="+"),
    "food chain": Entry(
        "yes", "x y z", "x*(4k - x - y), y*(-1 + x - y - z), z*(-1/4 + y - z)", "x/5, y/5, z/5", domain="+"
    ),
    "SIR": Entry("yes", "S J R", "1 - k*S*J - S/2, k*S*J - J, J/2 - R/2", "S/5, J/5, R/5", domain="+"),
    "SIR, dying": Entry("no", "S J", "1 - k*S*J/4 - S/2, k*S*J/4 - J", "S/5, J/5", domain="+"),
    "SIRS, saturated": Entry(
        "yes",
        "S J R",
        "1 - 2k*S*J/(1 + J) - S/2 + R/4, 2k*S*J/(1 + J) - J, J/2 - 3R/4",
        "S/5, J/5, R/5",
        domain="+",
    ),
    "SEIR": Entry("yes", "S X J", "1 - 3k*S*J - S/2, 3k*S*J - 3X/2, X - J", "S/5, X/5, J/5", domain="+"),
    "chemostat": Entry("yes", "S x", "2 - S - 3k*S*x/(1 + S), x*(3k*S/(1 + S) - 1)", "S/5, x/5", domain="+"),
    "toggle switch": Entry("yes", "x y", "3k/(1 + y^2) - x, 3/(1 + x^2) - y", "x/3, y/3", domain="+"),
    "Brusselator": Entry("yes", "x y", "1 - (1 + k)*x + x^2*y, k*x - x^2*y", "x/5, y/5", domain="+"),
    "two square-root factors": Entry(
        "yes", "x y", "k + y/2 - x, 1 + x/2 - y", "sqrt(x), sqrt(y)", domain="+"
    ),
    "volatility touching 0": Entry("exits", "r v", "-r, k/4 - v", "sqrt(v), sqrt(v)", domain="v > 0"),
    "SIR in head counts": Entry(
        "yes", "S J", "1000 - 0.0002k*S*J - 0.02S, 0.0002k*S*J - 0.5J", "0.05S, 0.1J", domain="+"
    ),
    "SIR, noisy contacts": Entry("yes", "S J", "1 - 2k*S*J - S/2, 2k*S*J - J", "-S*J/10; S*J/10", domain="+"),
    "SIS, standard incidence": Entry(
        "yes", "S J", "1 - 2k*S*J/(S + J) - S/2 + J/4, 2k*S*J/(S + J) - J", "S/5, J/5", domain="+"
    ),
    "virus in a host": Entry(
        "yes", "T J v", "2 - T/2 - k*T*v, k*T*v - J, 4J - 2v", "T/5, J/5, v/5", domain="+"
    ),
    "Rosenzweig–MacArthur": Entry(
        "yes", "x y", "x*(k - x/3) - x*y/(1 + x), y*(x/(1 + x) - 1/4)", "x/10, y/10", domain="+"
    ),
    "Beddington–DeAngelis": Entry(
        "yes", "x y", "x*(k - x/2) - x*y/(1 + x + y), y*(x/(1 + x + y) - 1/4)", "x/10, y/10", domain="+"
    ),
    "Leslie–Gower": Entry("yes", "x y", "x*(k - x) - x*y/(2 + x), y*(1 - y/(1 + x))", "x/5, y/5", domain="+"),
    "Gompertz tumour": Entry(
        "yes", "x y", "x*(k - log(x)) - x*y/(1 + y), 1 - y + x/(1 + x)", "x/3, y/3", domain="+"
    ),
    "Goodwin": Entry("yes", "x y z", "k/(1 + z^9) - x/2, x - y/2, y - z/2", "x/5, y/5, z/5", domain="+"),
    "Sel'kov": Entry("yes", "x y", "-x + y/10 + x^2*y, k/2 - y/10 - x^2*y", "x/10, y/10", domain="+"),
    "two patches": Entry("yes", "x y", "x*(k - x) + y - x, y*(-1/4 - y) + x - y", "x/3, y/3", domain="+"),
    "two-group SIS": Entry(
        "yes",
        "x y",
        "(1 - x)*(2k*x + y) - x, (1 - y)*(x + 2y) - y",
        "x*(1 - x), y*(1 - y)",
        domain="0 < x < 1,0 < y < 1",
    ),
    "Chua": Entry("yes", "x y z", "2(y - x^3 + k*x/4), x - y + z, -3y - z/10", "1"),
    "Hindmarsh–Rose": Entry(
        "yes", "x y z", "y - x^3 + 3x^2 - z + k, 1 - 5x^2 - y, (4(x + 1.6) - z)/100", "1/2, 0, 0"
    ),
    "Wilson–Cowan": Entry(
        "yes", "x y", "-x + 1/(1 + exp(-12x + 10y - k)), -y + 1/(1 + exp(-10x + 2y))", "1/10"
    ),
    "Lorenz 84": Entry("yes", "x y z", "-y^2 - z^2 - x/4 + k, x*y - 4x*z - y + 1, 4x*y + x*z - z", "1"),
    "Langevin with memory": Entry("yes", "x v z", "v, x - x^3 + z, -v - k*z", "0, 0, 1"),
    "Langevin with a wall": Entry("yes", "x v", "v, 1/x^2 - x - k*v", "0, 1", domain="x > 0"),
    "dry friction": Entry("yes", "x v", "v, -x - k*tanh(5v) - v*Abs(v)", "0, 1"),
    "Toda well": Entry("yes", "x y", "-exp(x - y) - k*x, exp(x - y) - y", "1"),
    "stochastic volatility": Entry("yes", "r v", "k - r, 1 - v", "sqrt(v), sqrt(v)", domain="v > 0"),
    "ring potential": Entry("yes", "x y", "x*(k - sqrt(1 + x^2 + y^2)), y*(k - sqrt(1 + x^2 + y^2))", "1"),
    "stabilising noise": Entry("yes", "x y", "k*x/4 + y, k*y/4 - x", "2x, 1, 0; 2y, 0, 1"),
}
