"""Linear systems over the tokens. BLAS would be faster on large ones, but its result varies with its threads."""

import numpy as np

from clearbook.orders.batch import Floats, Indexes
from clearbook.prover.compiled import compiled


@compiled
def solve_centred(matrix: Floats, shift: float, right: Floats) -> Floats:
    """Solve `(matrix + shift * I) x + a = right` for an `x` that sums to zero, and a scalar `a`."""
    size = len(right)
    system = np.ones((size + 1, size + 2))
    for row in range(size):
        for column in range(size):
            system[row, column] = matrix[row, column]
        system[row, row] += shift
        system[row, size + 1] = right[row]
    system[size, size] = system[size, size + 1] = 0

    for column in range(size + 1):
        best = column
        for row in range(column, size + 1):
            if abs(system[row, column]) > abs(system[best, column]):
                best = row
        pivot = system[column]
        for entry in range(column, size + 2):
            pivot[entry], system[best, entry] = system[best, entry], pivot[entry]
        for row in range(column + 1, size + 1):
            other = system[row]
            factor = other[column] / pivot[column]
            if factor != 0:
                for entry in range(column, size + 2):
                    other[entry] -= factor * pivot[entry]

    solution = np.zeros(size + 1)
    for row in range(size, -1, -1):
        rest = system[row, size + 1]
        for column in range(row + 1, size + 1):
            rest -= system[row, column] * solution[column]
        solution[row] = rest / system[row, row]
    return solution[:size]


def fit_prices(tokens: int, sell: Indexes, buy: Indexes, log_rate: Floats, weight: Floats) -> Floats:
    """The log prices whose differences come nearest, in least squares, to one log rate for each pair."""
    laplacian = np.zeros((tokens, tokens))
    laplacian[sell, buy] -= weight
    laplacian[buy, sell] -= weight
    laplacian[np.diag_indices(tokens)] = -laplacian.sum(axis=1)
    pull = np.bincount(sell, weight * log_rate, tokens) - np.bincount(buy, weight * log_rate, tokens)
    return solve_centred(laplacian, 1e-12, pull.astype(np.float64))
