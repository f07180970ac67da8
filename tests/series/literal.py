"""The sums as the papers write them, in NumPy and double precision, sharing no product code."""

import numpy as np


def weights(n, epsilon, taper=0.0):
    """m[j, i]: the weight of subevent i under generator j. Epsilon and taper are in samples."""
    epsilon, taper = (np.broadcast_to(x, n)[:, None] for x in (epsilon, taper))
    lag = np.arange(n) - np.arange(n)[:, None]
    rise = np.clip((lag - epsilon - taper / 2) / np.maximum(taper, 1) + 1, 0, 1)
    return np.where(taper > 0, 3 * rise**2 - 2 * rise**3, rise) * (lag >= 1)


def triple(a, g, c, m):
    n = len(a)
    total = np.zeros(2 * n, np.result_type(a, g, c, float))
    for j in range(len(g)):
        for i in range(j, n):
            total[i : i + n - j] += m[j, i] * a[i] * g[j] * m[j, j:] * c[j:]  # k from j on
    return total[:n]


def fifth_order(b, g, m):
    """`b[i] g[j] b[k] g[p] b[q]` at `i - j + k - p + q`: deep, shallow, deep, shallow, deep."""
    n = len(b)
    i, j, k, p, q = np.ix_(*[np.arange(n)] * 5)
    terms = b[i] * g[j] * b[k] * g[p] * b[q] * m[j, i] * m[j, k] * m[p, k] * m[p, q]
    return np.bincount(np.clip(i - j + k - p + q, 0, n).ravel(), terms.ravel())[:n]


def error(result, reference):
    """The largest difference, against the reference's peak."""
    result, reference = np.asarray(result), np.asarray(reference)
    return np.abs(result - reference).max() / (np.abs(reference).max() or 1)
