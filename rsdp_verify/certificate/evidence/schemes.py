"""Evidence under the rules about a scheme that need no cells."""

from __future__ import annotations

from fractions import Fraction

from rsdp_verify.certificate.checker.calculus.forms import Form, power
from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.rules.gaps import motion, regions
from rsdp_verify.certificate.checker.rules.system import dot
from rsdp_verify.certificate.evidence.dossier import Dossier
from rsdp_verify.certificate.evidence.step_cells import Span
from rsdp_verify.certificate.search.sampling import Samples, short

FAR_RADII = (Fraction(2**20), Fraction(2**10))


def solvable(dossier: Dossier, end: Fraction | None) -> bool:
    system = dossier.system
    if dossier.offer("solvable", 200, to="inf" if end is None else end):
        return True
    beta = Fraction(0) if end is None else 2 / (system.theta * end)
    return dossier.offer("solvable", to="inf" if end is None else end, beta=beta)


def pathwise(dossier: Dossier, gauge: str, span: Span, side: int = 1) -> bool:
    """The ranges are those of the slopes, a little widened unless they are single fractions."""
    system, (start, end), samples = dossier.system, span, Samples([dossier.system.domain])
    if len(system.state) > 1 or end is None:
        return False

    def ends(f: Form, Z: Form) -> tuple[Fraction, Fraction]:
        if (exact := (f * power(Z, -1)).rational) is not None:
            return exact, exact
        lower, upper = (k * samples.top_eigenvalue([[f * Z * k]], [[Z * Z]]) for k in (-1, 1))
        room = 1e-5 * max(abs(lower), abs(upper))
        return short(lower - room, room, upwards=False), short(upper + room, room)

    motions = [motion(system, gauge, i) for i in system.regimes]
    ranges = [[ends(M[0][0], own.Z[0][0]) for M in (own.drift, *own.noise)] for own in motions]
    slopes = [{"drift": drift, "noise": noise} for drift, *noise in ranges]
    speed = max(abs(v) ** min(k + 1, 2) for own in ranges for k, pair in enumerate(own) for v in pair)
    given: Fields = {"gauge": gauge, "slopes": slopes, "from": start, "to": end}
    given |= {"grows": True} if side < 0 else {}
    first = float(min(end, 1 / (speed or 1))) / 50
    smalls = [start] if start else [short(first / 20**k, first / 20**k / 10) for k in range(3)]
    return any(dossier.offer("pathwise", 8000, small=small, **given) for small in smalls)


def stretch(dossier: Dossier, span: Span) -> bool:
    """From 0 on it takes a superlinear regime, and steps at which no other can reach the origin."""
    system, (start, end) = dossier.system, span
    state = [x.form for x in system.state]
    size = dot(state, state)
    for radius in FAR_RADII[::-1]:
        near, far = (Samples(regions(system, r)) for r in (radius, radius**2))
        factors, quiet, reach = [], [], end
        for own in (system[i] for i in system.regimes):
            least = [
                -s.top_eigenvalue([[-dot(own.drift, own.drift) - own.noise_size]], [[size]])
                for s in (near, far)
            ]
            quiet.append(start > 0 and near.top_eigenvalue([[own.noise_size]], [[size]]) < 0.05)
            if least[1] > 1.5 * least[0] > 5:
                factors.append("inf")
            elif start == 0:
                most = short(
                    near.top_eigenvalue([[dot(own.drift, own.drift)]], [[size]]) ** 0.5 * 1.004 + 1e-9, 1e-9
                )
                factors.append(f"(1 - delta*{most})^2/2")
                reach = min(reach or 1 / most, short(float(1 / most), float(1 / most) / 1000, upwards=False))
            else:
                image = [x + b * start for x, b in zip(state, own.drift, strict=True)]
                low = -near.top_eigenvalue([[-dot(image, image)]], [[size]])
                factors.append(str(short(low * (1 - 1e-4), abs(low) * 1e-5 + 1e-300, upwards=False)))
        given: Fields = {"from": start, "to": "inf" if reach is None else reach, "radius": radius}
        if (start > 0 or "inf" in factors) and dossier.offer(
            "stretch", 2500, factors=factors, quiet=quiet, **given
        ):
            return True
    return False
