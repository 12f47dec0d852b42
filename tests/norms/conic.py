"""The norm as the paper defines it, for a conic solver: an independent check on the closed forms."""

import math
from itertools import combinations

import cvxpy as cp
import numpy as np


def decomposition(size, k, p):
    """A vector as a sum of parts with k entries each, and the sum of their lp norms, whose minimum is the norm."""
    groups = list(combinations(range(size), min(k, size)))
    parts = [cp.Variable(len(group)) for group in groups]
    vector = sum(np.eye(size)[:, group] @ part for group, part in zip(groups, parts, strict=True))
    return vector, sum(cp.norm(part, "inf" if p == math.inf else p) for part in parts)


def minimum(objective, *constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == cp.OPTIMAL
    return problem.value
