"""What a report says of the criteria, whatever the model. TeX stands between dollar signs."""

from __future__ import annotations

from rsdp_verify.model.model import Model

PAPER = (
    r"In the formulas, $\operatorname{spread}(\xi) = \max_i \xi_i / \min_i \xi_i$, for the vector that the "
    r"theorem uses. The distance $W_p$ has the cost $(|x - y| + 1_{\{i \ne j\}})^p$, with no root."
)
SHARP = (
    "These are not the paper’s results, but standard contraction arguments on the scheme itself. Run two "
    "paths with the same noise and chain. One step in regime $i$ multiplies the mean square of their gap by "
    r"at most $m_i(\delta)$, the supremum over $x$ of the largest eigenvalue of "
    r"$(I + \delta J)^{T} (I + \delta J) + \delta \sum\nolimits_k S_k^{T} S_k$, where $J$ is the Jacobian of "
    r"$b$ and $S_k$ that of the $k$-th column of $\sigma$. With the sharp $\beta_i$, "
    r"$m_i(\delta) \le 1 + \delta\beta_i + \delta^2\ell_i^2$. The chain moves by $P = e^{\delta Q}$. "
    r"Each threshold $\delta^{*}$ is such that the condition holds at every step below it."
)
_REMARKS = {
    "partition": (
        r"The regimes are grouped into blocks by increasing $\beta_i$, and $\beta^F$ holds each block’s "
        r"supremum. Of the total rates from the regimes of block $i$ into block $j$, $q^F_{ij}$ is the "
        "infimum for $j < i$ and the supremum for $j > i$. This mirrors the preprint, whose own condition "
        r"cannot hold with two or more blocks. $\lambda$ is the largest number with "
        r"$(Q^F + \operatorname{diag} \beta^F) \xi^F \le -\lambda \xi^F$."
    ),
    "multiplicative": (
        r"The preprint takes $\eta_2 > 0$ to follow from the other hypotheses. It does not, so it is tested "
        "as well."
    ),
    "mean_contraction": (
        r"The condition is $\sum\nolimits_i \mu_i (\beta_i + \delta \ell_i^2) < 0$, so that "
        r"$\delta^{*} = -\sum\nolimits_i \mu_i \beta_i / \sum\nolimits_i \mu_i \ell_i^2$. As "
        r"$\log m \le m - 1$, the product of the $m_i(\delta)$ along the chain then decays exponentially."
    ),
    "log_contraction": (
        r"The condition is $\sum\nolimits_i \mu_i \log m_i(\delta) < 0$. By the ergodic theorem, the product "
        r"of the $m_i(\delta)$ along the chain then decays exponentially."
    ),
    "mean_square": (
        r"The condition is that $\operatorname{diag}(m_i(\delta))\, P$ has a spectral radius below 1."
    ),
}
_WEIGHTED = (
    r"The condition is that $m_i(\delta) (P\xi)_i \le \rho\, \xi_i$ in every regime, with one $\rho < 1$."
)
_LYAPUNOV = (
    r"For affine coefficients a weaker one suffices: that positive definite $R_i$ exist with "
    r"$(I + \delta J_i)^{T} \bar{R}_i (I + \delta J_i) + \delta \sum\nolimits_k S_{ik}^{T} \bar{R}_i S_{ik} "
    r"\prec R_i$, where $\bar{R}_i = \sum\nolimits_j P_{ij} R_j$."
)


def remark(criterion: str, model: Model) -> str:
    """What the hypotheses and the threshold's formula leave unsaid. A criterion needs none."""
    if criterion == "mean_square" and model.is_countable:
        return _WEIGHTED
    if criterion == "mean_square" and model.dimension > 1:
        return f"{_REMARKS[criterion]} {_LYAPUNOV}"
    applies_to = {"partition": model.is_countable, "multiplicative": not model.is_countable}
    return _REMARKS.get(criterion, "") if applies_to.get(criterion, True) else ""
