"""Linear algebra on stacks of small matrices, where a bad matrix gives NaN and spares the rest."""

from collections.abc import Callable

import numpy as np

from pygets.core.arrays import Floats

# A Cholesky pivot below this share of its diagonal keeps fewer than six correct digits.
SMALLEST_PIVOT = 1e-10
NEGLIGIBLE = 1e-9  # among columns of unit length, a smaller singular value is rounding error
_TINY = 4  # the order up to which substitution by hand beats LAPACK


def _nan_where_singular(function: Callable[..., Floats], *stacks: Floats) -> Floats:
    """Apply a function whose result has its last argument's shape. numpy fails stacks whole."""
    try:
        return function(*stacks)
    except np.linalg.LinAlgError:
        if stacks[0].ndim == 2:
            return np.full(stacks[-1].shape, np.nan)
        if len(stacks[0]) == 1:
            return _nan_where_singular(function, *(stack[0] for stack in stacks))[None]
        halves = zip(*(np.array_split(stack, 2) for stack in stacks), strict=True)
        return np.concatenate([_nan_where_singular(function, *half) for half in halves])


def transpose(a: Floats) -> Floats:
    return a.swapaxes(-1, -2)


def diagonal(a: Floats) -> Floats:
    return np.diagonal(a, axis1=-2, axis2=-1)


def solve(a: Floats, b: Floats) -> Floats:
    return b / a if a.shape[-1] == 1 else _nan_where_singular(np.linalg.solve, a, b)


def solve_lower(factor: Floats, b: Floats) -> Floats:
    """Solve triangular systems. For tiny ones, a LAPACK call each costs more than the sums."""
    if not 0 < factor.shape[-1] <= _TINY:
        return solve(factor, b)
    rows: list[Floats] = []
    for i in range(factor.shape[-1]):
        known = sum(factor[..., i, j, None] * row for j, row in enumerate(rows))
        rows.append((b[..., i, :] - known) / factor[..., i, i, None])
    return np.stack(rows, axis=-2)


def solve_upper(factor: Floats, b: Floats) -> Floats:
    """Solve with the transpose of a lower factor."""
    return solve_lower(transpose(factor)[..., ::-1, ::-1], b[..., ::-1, :])[..., ::-1, :]


def inverse(a: Floats) -> Floats:
    return _nan_where_singular(np.linalg.inv, a)


def cholesky(a: Floats) -> Floats:
    """The lower factor, or NaN for a matrix that is singular up to rounding."""
    factor = np.sqrt(a) if a.shape[-1] == 1 else _nan_where_singular(np.linalg.cholesky, a)
    factor[~(diagonal(factor) ** 2 > SMALLEST_PIVOT * diagonal(a)).all(axis=-1)] = np.nan
    return factor


def log_determinant(factor: Floats) -> Floats:
    """Of the matrix with this Cholesky factor."""
    return np.asarray(2 * np.log(diagonal(factor)).sum(axis=-1))


def eigenvalues(a: Floats) -> Floats:
    """Of symmetric matrices, smallest first."""
    if a.shape[-1] == 2:
        middle = (a[..., 0, 0] + a[..., 1, 1]) / 2
        radius = np.hypot(a[..., 0, 0] - middle, a[..., 1, 0])
        return np.stack([middle - radius, middle + radius], axis=-1)
    finite = np.asarray(np.isfinite(a).all(axis=(-1, -2), keepdims=True))
    return np.where(finite[..., 0], np.linalg.eigvalsh(np.where(finite, a, 0)), np.nan)


def eigenvectors(a: Floats) -> Floats:
    """Of symmetric matrices, as columns in the order of `eigenvalues`."""
    finite = np.asarray(np.isfinite(a).all(axis=(-1, -2), keepdims=True))
    return np.where(finite, np.linalg.eigh(np.where(finite, a, 0))[1], np.nan)


def solve_normal(normal: Floats, score: Floats) -> Floats:
    """A least-squares step. The slight ridge keeps directions that the data ignore at rest."""
    ridged, at = normal.copy(), np.arange(normal.shape[-1])
    ridged[..., at, at] = diagonal(normal) * (1 + 1e-13) + 1e-200
    return solve(ridged, score[..., None])[..., 0]


def kronecker(a: Floats, b: Floats) -> Floats:
    product = a[..., :, None, :, None] * b[..., None, :, None, :]
    *stack, rows_a, rows_b, columns_a, columns_b = product.shape
    return product.reshape(*stack, rows_a * rows_b, columns_a * columns_b)


def span(matrix: Floats) -> Floats:
    """An orthonormal basis of the columns."""
    if not matrix.size:
        return matrix[:, :0]
    left, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(left[:, sizes > NEGLIGIBLE])


def triangle(columns: Floats) -> Floats:
    """R of the QR decomposition."""
    return np.asarray(np.linalg.qr(columns, mode="r"))
