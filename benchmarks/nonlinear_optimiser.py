"""A numerical search for the pair of points that needs the largest constant.

It shares no code with the provers. Floats choose the pairs. Each value returned is the lower end of an mpmath
interval for the two-point quotient itself, so it is a true lower bound on the constant.
"""

import operator
from functools import reduce

import mpmath
import numpy as np
import sympy as sp

iv = type(mpmath.iv)()
iv.dps = 120
FLOAT = np.longdouble


class Undefined(Exception):
    """A coefficient certainly has no real value at a point."""


class Unclear(Exception):
    """Intervals could not tell."""


def interval(constant):
    if constant.is_Rational:
        return iv.mpf(constant.p) / constant.q
    value = iv.mpf(str(sp.N(constant, 70)))
    return value + iv.mpf([-1, 1]) * (1 + abs(value)) / 10**65


def _side(u):
    if u.a > 0 or u.b < 0 or u.a == u.b:
        return int(u.a > 0) - int(u.b < 0)
    raise Unclear


def _exp(u):
    if abs(u).b > 1e30:
        raise Unclear
    return iv.exp(u)


def _in_intervals(node, known):
    if node in known:
        return known[node]
    if node in (sp.true, sp.false):
        return bool(node)
    if not node.free_symbols:
        known[node] = interval(node)
    elif node.func is sp.Piecewise:
        chosen = next((value for value, condition in node.args if _in_intervals(condition, known)), None)
        if chosen is None:
            raise Undefined
        known[node] = _in_intervals(chosen, known)
    else:
        known[node] = _interval_step(node, *(_in_intervals(part, known) for part in node.args))
    return known[node]


def _interval_step(node, u, *others):
    head = node.func
    if node.is_Relational:
        return bool(head(_side(u - others[0]), 0))
    if head in (sp.Max, sp.Min):
        return reduce(lambda a, b: (a + b + (1 if head is sp.Max else -1) * abs(a - b)) / 2, others, u)
    if head is sp.Pow and node.exp.is_Integer:
        if node.exp < 0 and _side(u) == 0:
            raise Undefined
        return u ** int(node.exp)
    if head in (sp.Pow, sp.log):
        if head is sp.Pow and _side(u) == 0 and others[0].a > 0:
            return u
        if _side(u) <= 0:
            raise Undefined
        return _exp(others[0] * iv.log(u)) if others else iv.log(u)
    if head in _JOINS:
        return reduce(_JOINS[head], others, u)
    if head in (sp.sin, sp.cos) and abs(u).b > 1e100:
        return iv.mpf([-1, 1])
    return _INTERVAL_FUNCTIONS[head](u)


_JOINS = {sp.Add: operator.add, sp.Mul: operator.mul, sp.And: operator.and_, sp.Or: operator.or_}
_INTERVAL_FUNCTIONS = {
    sp.exp: _exp,
    sp.sin: iv.sin,
    sp.cos: iv.cos,
    sp.tan: iv.tan,
    sp.atan: lambda u: iv.atan2(u, iv.mpf(1)),
    sp.tanh: lambda u: 1 - 2 / (_exp(2 * u) + 1),
    sp.sinh: lambda u: (_exp(u) - _exp(-u)) / 2,
    sp.cosh: lambda u: (_exp(u) + _exp(-u)) / 2,
    sp.Abs: abs,
    sp.sign: lambda u: iv.mpf(_side(u)),
}


def exact(point):
    return [sp.Rational(*value.as_integer_ratio()) for value in point]


def quotient(kind, step, drift, noise, root):
    """The constant that a pair needs. `kind` is "beta", "ell", "L", or a step δ for (m(δ) − 1)/δ."""
    length, pull, spread = (sum(entry**2 for entry in part) for part in (step, drift, noise))
    if kind in ("ell", "L"):
        return root(pull / length) + (root(spread / length) if kind == "L" else 0)
    cross = 2 * sum(a * b for a, b in zip(step, drift, strict=True))
    return (cross + spread + (0 if kind == "beta" else pull * kind.p / kind.q)) / length


class Optimiser:
    """Points are columns. `rounds` is how long it climbs."""

    def __init__(self, regime, state, rounds=120):
        self.entries, self.state, self.rounds = regime.coefficients, state, rounds
        self.size = len(state)
        self._floats = sp.lambdify(state, list(self.entries), "numpy", cse=True, docstring_limit=0)
        self._random = np.random.default_rng(1)

    def values(self, point):
        """The coefficients at a rational point, as intervals."""
        known = dict(zip(self.state, map(interval, point), strict=True))
        return [_in_intervals(entry, known) for entry in self.entries]

    def needed(self, kind, first, second):
        """What one pair of rational points needs at least."""
        try:
            change = [a - b for a, b in zip(self.values(first), self.values(second), strict=True)]
        except Unclear:
            return iv.mpf("-inf")
        step = [interval(a - b) for a, b in zip(first, second, strict=True)]
        return quotient(kind, step, change[: self.size], change[self.size :], iv.sqrt).a

    def highest(self, kind):
        """The largest constant that some pair needs, and that pair."""
        with np.errstate(all="ignore"):
            summits = self._climb(lambda points: self._local(kind, points)[0])
            starts = np.hstack([summits, self._far_out(summits)])
            turns = self._local(kind, starts)[1]
            pairs = [
                (point, [x + side * d / 10**30 for x, d in zip(point, exact(turn), strict=True)])
                for point, turn, side in zip(map(exact, starts.T), turns, [1, -1] * len(turns), strict=False)
            ]
            pairs += self._narrowed(kind)
        return max(((self.needed(kind, *pair), pair) for pair in pairs), key=lambda found: found[0])

    def highest_excess(self, beta):
        """The largest 2⟨x,b⟩ + ‖σ‖² − β|x|² found, and its point."""

        def excess(point, values, level):
            inner = sum(x * (2 * b - level * x) for x, b in zip(point, values, strict=False))
            return inner + sum(s**2 for s in values[self.size :])

        def confirmed(point):
            try:
                return excess(list(map(interval, point)), self.values(point), interval(beta)).a
            except Unclear:
                return iv.mpf("-inf")

        with np.errstate(all="ignore"):
            summits = self._climb(lambda points: excess(points, self._at(points), FLOAT(str(sp.N(beta, 25)))))
        points = map(exact, np.hstack([summits, self._far_out(summits)]).T)
        return max(((confirmed(point), point) for point in points), key=lambda found: found[0])

    def _at(self, points):
        return np.array([np.broadcast_to(value, points.shape[1:]) for value in self._floats(*points)], FLOAT)

    def _scattered(self, count):
        scales = 10 ** self._random.choice([-2, -1, 0, 0, 0.3, 0.3, 0.7, 1, 2], size=(self.size, count))
        scales[:, ::2] = scales[0, ::2]
        return (self._random.normal(size=scales.shape) * scales).astype(FLOAT)

    def _aligned(self, count):
        """Points at which the affine arguments of functions are each near zero or large."""
        origin = dict.fromkeys(self.state, 0)
        calls = {node for entry in self.entries for node in entry.atoms(sp.Function, sp.Max, sp.Min)}
        forms = {
            (*(float(u.diff(x)) for x in self.state), float(u.xreplace(origin)))
            for u in (node.args[-1] for node in calls if node.func is not sp.Piecewise)
            if u.free_symbols and u.is_polynomial() and sp.total_degree(u) == 1
        }
        rows = np.array([*sorted(forms), *np.eye(self.size + 1)[: max(1, self.size - len(forms))]])
        chosen = rows[np.argsort(self._random.random((count, len(rows))))[:, : self.size]]
        targets = self._random.choice([-30, -1, 1e-3, 1e-3, 1, 30], size=(count, self.size, 1))
        return (np.linalg.pinv(chosen[:, :, :-1]) @ (targets - chosen[:, :, -1:]))[:, :, 0].T.astype(FLOAT)

    def _far_out(self, summits):
        rays = np.hstack([summits[:, :1], -summits[:, :1], self._scattered(2)])
        return np.hstack([rays * radius for radius in (1e2, 1e5, 1e11)])

    def _local(self, kind, points):
        """The quotient of close pairs in their best directions, and those directions."""
        columns = []
        for axis in np.eye(self.size)[:, :, None]:
            ahead, behind = (points + side * axis * 1e-7 for side in (1, -1))
            columns.append((self._at(ahead) - self._at(behind)) / (ahead - behind).sum(axis=0))
        slopes = np.transpose(columns, (2, 1, 0))
        is_valid = (np.abs(slopes) < 1e60).all(axis=(1, 2))
        slopes = np.where(is_valid[:, None, None], slopes, 0).astype(float)
        J, S = slopes[:, : self.size], slopes[:, self.size :]
        pull, spread = J.transpose(0, 2, 1) @ J, S.transpose(0, 2, 1) @ S
        if kind in ("ell", "L"):
            form = pull + (spread if kind == "L" else 0)
        else:
            form = J + J.transpose(0, 2, 1) + spread + (0 if kind == "beta" else float(kind) * pull)
        for _ in range(8 if kind == "L" and self.size > 1 and spread.any() else 1):
            turn = np.linalg.eigh(form)[1][:, :, -1:]
            a, b = (np.linalg.norm(part @ turn, axis=1, keepdims=True) + 1e-12 for part in (J, S))
            form = pull / a + spread / b
        found = quotient(kind, *(part[:, :, 0].T for part in (turn, J @ turn, S @ turn)), np.sqrt)
        return np.where(is_valid, found, -np.inf), turn[:, :, 0]

    def _climb(self, height, climbers=12, trials=16):
        """Random local search from the best of many points."""

        def heights(points):
            return np.nan_to_num(height(points), nan=-np.inf)

        points = np.hstack([self._scattered(16 * self.rounds), self._aligned(16 * self.rounds)])
        points = points[:, np.argsort(-heights(points))[:climbers]]
        best, steps, own = heights(points), np.full(climbers, 0.3), np.arange(climbers)
        for _ in range(self.rounds):
            sizes = steps * 8 ** self._random.uniform(-1, 1, size=(trials, climbers))
            moves = self._random.normal(size=(self.size, trials, climbers))
            moves[:, ::2] *= self._random.random(moves[:, ::2].shape) < 1.5 / self.size
            tried = np.clip(points[:, None] + moves * sizes * (np.abs(points) + 0.3)[:, None], -1e4, 1e4)
            found = heights(tried.reshape(self.size, -1)).reshape(trials, climbers)
            pick = found.argmax(axis=0)
            gains = found[pick, own] > best
            points, best = np.where(gains, tried[:, pick, own], points), np.maximum(best, found[pick, own])
            steps = np.clip(np.where(gains, sizes[pick, own], steps / 2), 1e-7, 0.5)
        return points[:, np.argsort(-best)[:6]]

    def _narrowed(self, kind):
        """Halves long pairs and keeps the worse half, which closes in on jumps and narrow spikes."""

        def heights(a, b):
            change = self._at(a) - self._at(b)
            found = quotient(kind, a - b, change[: self.size], change[self.size :], np.sqrt)
            return np.nan_to_num(found, nan=-np.inf)

        first, second = self._scattered(200), self._scattered(200)
        for _ in range(26):
            middle = (first + second) / 2
            keeps_first = heights(first, middle) > heights(middle, second)
            first, second = np.where(keeps_first, first, middle), np.where(keeps_first, middle, second)
        chosen = [k for k in np.argsort(-heights(first, second))[:3] if (first[:, k] != second[:, k]).any()]
        return [(exact(first[:, k]), exact(second[:, k])) for k in chosen]
