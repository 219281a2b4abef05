"""Models that the recurrence and growth-rate methods were not developed on, with model-labelled answers.

Each answer says whether the domain has an invariant measure, and comes from the argument above it.
"""

TWO = [["auto", 2], [3, "auto"]]  # μ = (3/5, 2/5)
THREE = [["auto", 1, 1], [2, "auto", 1], [1, 3, "auto"]]
X, XY, XYZ = ["x > 0"], ["x > 0", "y > 0"], ["x > 0", "y > 0", "z > 0"]


def diagonal(*entries):
    return [[entry if j == k else 0 for j in range(len(entries))] for k, entry in enumerate(entries)]


# name: (state, domain, generator, drifts, diffusions, answer)
MODELS = {
    # log x is a switching Ornstein–Uhlenbeck process.
    "Gompertz": ("x", X, TWO, ["x*(1 - log(x))", "-x*(1/2 + 2*log(x))"], ["x/2", "x"], True),
    # The rate at 0 is 3/5·(1 − 1/8) + 2/5·(−1/2 − 1/2) = 1/8.
    "Gilpin–Ayala": ("x", X, TWO, ["x*(1 - x^(3/2))", "x*(-1/2 - sqrt(x))"], ["x/2", "x"], True),
    # The rate at 0 is negative in both regimes.
    "strong Allee": ("x", X, TWO, ["x*(1 - x)*(x - 1/4)", "x*(2 - x)*(x - 1/2)"], ["x/5", "x/4"], False),
    # 1/x pushes off 0, and −x² pulls in.
    "Aït-Sahalia": (
        "x",
        X,
        TWO,
        ["1/x - 1 + 2x - 3x^2", "2/x - 2 + x - x^2"],
        ["x^(5/4)/2", "x^(5/4)"],
        True,
    ),
    # 1/x is a square-root process that meets Feller's condition.
    "3/2 volatility": ("x", X, THREE, ["x*(1 - x)", "2x*(2 - x)", "x*(3 - x)"], ["x^(3/2)"] * 3, True),
    # The rate at 0 is 3/5·(2 − 1/2) + 2/5·(1/2 − 1) less small noise terms.
    "Nicholson": (
        "x",
        X,
        TWO,
        ["2x*exp(-x) - x/2", "x*exp(-2x)/2 - x"],
        ["x/4", "x/3"],
        True,
    ),
    # Mutation beats the noise at both ends.
    "Jacobi": (
        "x",
        ["0 < x < 1"],
        TWO,
        ["2*(1/2 - x)", "3*(1/3 - x)"],
        ["sqrt(x*(1 - x))", "sqrt(x*(1 - x))/2"],
        True,
    ),
    # The mean drift is 3/5 − 4/5 towards 0 far out.
    "bounded drift": ("x", [], TWO, ["x/sqrt(1 + x^2)", "-2*tanh(x)"], [1, 2], True),
    # The mean drift is 1/5 > 0 and bounded waves average out.
    "tilted washboard": ("x", [], TWO, ["2 + sin(x)/2", "-1 + cos(x)/2"], [1, 1], False),
    # The drift is inward like −|x|³.
    "Hopf": (
        "x y",
        [],
        TWO,
        [
            ["x - 2y - x*(x^2 + y^2)", "2x + y - y*(x^2 + y^2)"],
            ["-x + y - 2x*(x^2 + y^2)", "-x - y - 2y*(x^2 + y^2)"],
        ],
        [diagonal(1, 1), diagonal("1/2", "1/2")],
        True,
    ),
    # A weighted quadratic form cancels the coupling.
    "FitzHugh–Nagumo": (
        "x y",
        [],
        TWO,
        [["x - x^3/3 - y + 1/2", "(x + 7/10 - 4y/5)/10"], ["x - x^3/3 - y", "(x + 1 - y)/5"]],
        [diagonal("1/2", "1/10")] * 2,
        True,
    ),
    # The energy with a cross term.
    "Duffing–van der Pol": (
        "x y",
        [],
        TWO,
        [["y", "x - x^3 - (1 + x^2)*y"], ["y", "x - x^3 - (2 + x^2)*y"]],
        [[[0], [1]]] * 2,
        True,
    ),
    # x² + y² + (z − 38)² falls far out.
    "Lorenz": (
        "x y z",
        [],
        TWO,
        [["10*(y - x)", "x*(28 - z) - y", "x*y - 8z/3"], ["10*(y - x)", "x*(20 - z) - y", "x*y - 8z/3"]],
        [diagonal(1, 1, 1)] * 2,
        True,
    ),
    # Production is bounded and positive, and decay is linear.
    "toggle switch": (
        "x y",
        XY,
        TWO,
        [["3/(1 + y^2) - x", "3/(1 + x^2) - y"], ["1/(1 + y^2) - x", "4/(1 + x^2) - 2y"]],
        [diagonal("x/4", "y/4")] * 2,
        True,
    ),
    # Both species grow alone, and self-limitation beats mutualism.
    "mutualism": (
        "x y",
        XY,
        TWO,
        [["x*(1 - 2x + y)", "y*(1 + x - 2y)"], ["x*(1/2 - 3x + y)", "y*(2 + x/2 - 2y)"]],
        [diagonal("x/2", "y/3")] * 2,
        True,
    ),
    # The predator's rate is at most −1 + 1/2.
    "starving predator": (
        "x y",
        XY,
        TWO,
        [
            ["x*(2 - x - y/(1 + x))", "y*(-1 + x/(2 + 2x) - y)"],
            ["x*(1 - x - y/(1 + x))", "y*(-2 + x/(1 + x) - y)"],
        ],
        [diagonal("x/3", "y/3")] * 2,
        False,
    ),
    # Alone the prey has the mean 8/5 − 1/18, so the predator's rate is about 1.
    "Lotka–Volterra with prey": (
        "x y",
        XY,
        TWO,
        [["x*(2 - x - y)", "y*(-1/2 + x - y/2)"], ["x*(1 - x - 2y)", "y*(-1/2 + x - y)"]],
        [diagonal("x/3", "y/3")] * 2,
        True,
    ),
    # Without disease E S = 2, so infection grows at about 2 − 1.
    "SIR with births": (
        "x y",
        XY,
        TWO,
        [["1 - x*y - x/2", "x*y - y"], ["1 - x*y - x/2", "x*y - 5y/4"]],
        [diagonal("x/5", "y/5")] * 2,
        True,
    ),
    # Without biomass E S = 1, and uptake is below the washout rate 1.
    "washed-out chemostat": (
        "x y",
        XY,
        TWO,
        [["1 - x - 3x*y/(2 + 2x)", "y*(3x/(2 + 2x) - 1)"], ["1 - x - x*y/(1 + x)", "y*(x/(1 + x) - 1)"]],
        [diagonal("x/5", "y/5")] * 2,
        False,
    ),
    # Each level invades the chain below it.
    "food chain": (
        "x y z",
        XYZ,
        TWO,
        [
            ["x*(4 - x - y)", "y*(-1/2 + x - y - z)", "z*(-1/4 + y - z)"],
            ["x*(3 - x - y)", "y*(-1 + x - y - z)", "z*(-1/2 + y - z)"],
        ],
        [diagonal("x/4", "y/4", "z/4")] * 2,
        True,
    ),
}
