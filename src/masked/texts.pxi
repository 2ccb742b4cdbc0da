# Numbering the distinct texts of a fixed-width array, so that Python parses each only once.
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free


cdef inline Py_ssize_t text_slot(
    const int64_t* table, Py_ssize_t size, const uint32_t* texts, Py_ssize_t width, Py_ssize_t row
) noexcept nogil:
    """The slot that holds this row's text, or the empty one where it belongs. A slot holds a row plus 1."""
    cdef const uint32_t* text = texts + row * width
    cdef const uint32_t* other
    cdef uint64_t code = 0
    cdef uint32_t difference
    cdef Py_ssize_t i, slot
    for i in range(width):
        code = 33 * code + text[i]
    slot = splitmix_hash(code) & (size - 1)
    while table[slot] != 0:
        other = texts + (table[slot] - 1) * width
        difference = 0
        for i in range(width):
            difference |= text[i] ^ other[i]
        if difference == 0:
            break
        slot = (slot + 1) & (size - 1)
    return slot


cdef Py_ssize_t number_texts(
    const uint32_t* texts, Py_ssize_t count, Py_ssize_t width, int64_t* numbers, int64_t* firsts
) noexcept nogil:
    """Numbers texts by first appearance, noted in `firsts`. Returns how many differ, or -1 without memory."""
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t distinct = 0
    cdef int64_t* table = NULL
    cdef Py_ssize_t i, k, slot
    for i in range(count):
        if 4 * distinct >= size:
            free(table)
            size = max(256, 4 * size)
            table = <int64_t*>calloc(size, sizeof(int64_t))
            if table == NULL:
                return -1
            for k in range(distinct):
                table[text_slot(table, size, texts, width, firsts[k])] = firsts[k] + 1
        slot = text_slot(table, size, texts, width, i)
        if table[slot] == 0:
            table[slot] = i + 1
            firsts[distinct] = i
            numbers[i] = distinct
            distinct += 1
        else:
            numbers[i] = numbers[table[slot] - 1]
    free(table)
    return distinct
