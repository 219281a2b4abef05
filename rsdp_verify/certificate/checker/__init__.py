"""The checker. It imports the standard library, mpmath and `rsdp_verify.errors`, and searches for nothing.

Read it in this order. Each step uses only those before it, and docs/proofs/certificates.md has the arguments.

1. Numbers: `ledger` (how a step can end), `reals`, `matrices`, `chain`.
2. Expressions: `syntax` reads a tree, and `calculus.translation` makes it one of the `calculus.forms`.
   `calculus.values` evaluates a constant one.
3. The one check, that a matrix of forms is positive. `calculus.polynomials` decides a constant or rational
   claim outright. Any other has a proof: `intervals`, `enclosures`, `convexity`, `claims`, `proofs`,
   and then `regularity`.
4. The model: `document` reads JSON, `model` its text, and `rules.system` gives its Itô coefficients.
5. Which inequalities show what: the other files of `rules`, with the table of implications in `rules.facts`.
6. The criteria with tests of their own: `regimes`, `paper`, `contraction`, `mean_square`, `criteria`.
7. The two fronts, `format_1` and `rules.format_2`; then `verify`, and the wording in `result`.
"""
