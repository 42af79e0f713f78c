"""LAPACK's and BLAS's routines for triangles of matrices, in single precision and in place.

scipy's wrappers of them copy their arguments and hold Python's lock, which stops all other threads.
So they are called at the addresses that scipy publishes for Cython. A factor U is upper triangular,
and all arrays are in C order, which Fortran reads as their transposes.
"""

import ctypes

import numpy as np
from numba.extending import get_cython_function_address


def factorise(matrix: np.ndarray) -> bool:
    """Turn the upper triangle of UᵀU into U, and say whether the matrix was positive definite."""
    size, failed = len(matrix), np.zeros(1, np.intc)
    _call("lapack", "spotrf", b"L", size, matrix, size, failed)
    return not failed[0]


def inverted(factor: np.ndarray) -> np.ndarray:
    size = len(factor)
    _call("lapack", "strtri", b"L", b"N", size, factor, max(size, 1), np.zeros(1, np.intc))
    return factor


def divided(rows: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """Multiply the rows by U⁻¹ from the right."""
    size, one = len(factor), np.ones(1, np.float32)
    _call("blas", "strsm", b"L", b"L", b"N", b"N", size, len(rows), one, factor, size, rows, size)
    return rows


def eigenvalues(matrix: np.ndarray) -> np.ndarray:
    """Those of a symmetric matrix, in rising order. Its rows become the eigenvectors."""
    size, failed = len(matrix), np.zeros(1, np.intc)
    found, work = np.empty(size, np.float32), np.empty(1 + 6 * size + 2 * size**2, np.float32)
    spaces = work, len(work), np.empty(3 + 5 * size, np.intc), 3 + 5 * size
    _call("lapack", "ssyevd", b"V", b"L", size, matrix, size, found, *spaces, failed)
    if failed[0]:
        raise np.linalg.LinAlgError("The eigenvalues did not converge.")
    return found


def _call(library: str, name: str, *arguments: bytes | int | np.ndarray) -> None:
    def pointer(value: bytes | int | np.ndarray) -> object:
        if isinstance(value, np.ndarray):
            assert value.flags.c_contiguous and value.dtype in (np.float32, np.intc)
            return value.ctypes
        return value if isinstance(value, bytes) else ctypes.byref(ctypes.c_int(value))

    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arguments))(address)(*map(pointer, arguments))
