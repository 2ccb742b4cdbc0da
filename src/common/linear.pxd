# Small dense symmetric systems. Matrices are row-major, size x size; only the lower triangle is read.
from libc.math cimport fabs


cdef inline bint factorise(int size, const double* matrix, double ridge, double* factor) noexcept nogil:
    """L D L' of matrix + ridge I: L below the diagonal, 1/D on it. False unless positive definite."""
    cdef int i, j, k
    cdef double total
    for i in range(size):
        for j in range(i):
            total = matrix[i * size + j]
            for k in range(j):
                total -= factor[k * size + i] * factor[j * size + k]
            # The upper triangle keeps L D, which the later rows need.
            factor[j * size + i] = total
            factor[i * size + j] = total * factor[j * size + j]
        total = matrix[i * size + i] + ridge
        for k in range(i):
            total -= factor[k * size + i] * factor[i * size + k]
        # A pivot this small is the rounding left from cancelling the diagonal.
        if not total > 1e-14 * fabs(matrix[i * size + i]) + 1e-300:
            return False
        factor[i * size + i] = 1.0 / total
    return True


cdef inline void solve_forward(
    int size, const double* factor, const double* right, double* out
) noexcept nogil:
    """out = (L D)^-1 right. Its last entry is already that of the full solution."""
    cdef int i, k
    cdef double total
    for i in range(size):
        total = right[i]
        for k in range(i):
            total -= factor[k * size + i] * out[k]
        out[i] = total * factor[i * size + i]


cdef inline void solve_backward(int size, const double* factor, double* vector) noexcept nogil:
    cdef int i, k
    for i in range(size - 2, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factor[k * size + i] * vector[k]


cdef inline void solve(int size, const double* factor, const double* right, double* out) noexcept nogil:
    solve_forward(size, factor, right, out)
    solve_backward(size, factor, out)


cdef inline void invert(int size, const double* factor, double* inverse) noexcept nogil:
    cdef int i, j
    for i in range(size):
        for j in range(size):
            inverse[i * size + j] = i == j
        solve(size, factor, inverse + i * size, inverse + i * size)


cdef inline double dot(int size, const double* a, const double* b) noexcept nogil:
    cdef int i
    cdef double total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


cdef inline double largest_entry(int size, const double* vector) noexcept nogil:
    """The largest magnitude, or NaN if any entry is."""
    cdef int i
    cdef double largest = 0.0
    for i in range(size):
        if fabs(vector[i]) > largest or vector[i] != vector[i]:
            largest = fabs(vector[i])
    return largest
