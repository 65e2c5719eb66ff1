"""This kind is matched pairs, which have two yes/no results for each subject or for each pair of subjects.

Among N pairs, a are positive on both members, b on the first only, c on the second only, and d on neither. Throughout
the folder, x1 = a + b, x2 = a + c, p1 = x1 / N and p2 = x2 / N, and qa, qb, qc and qd are the cells' probabilities.
z is the normal quantile with the probability `tail` above it.
"""

from . import closed_forms, conditional, credible, exact, score  # noqa: F401
