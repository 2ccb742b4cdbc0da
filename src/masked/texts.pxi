# Numbering the distinct texts of a fixed-width array, so that Python parses each only once.
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy


cdef inline uint64_t two_characters(const uint32_t* text) noexcept nogil:
    cdef uint64_t pair
    memcpy(&pair, text, 8)
    return pair


cdef inline Py_ssize_t text_slot(
    const int64_t* table, Py_ssize_t size, const uint32_t* texts, Py_ssize_t width, Py_ssize_t row
) noexcept nogil:
    """The slot that holds this row's text, or the empty one where it belongs. A slot holds a row plus 1."""
    cdef const uint32_t* text = texts + row * width
    cdef const uint32_t* other
    cdef uint64_t code = text[width - 1]
    cdef Py_ssize_t i, slot
    for i in range(width >> 1):
        code = (code ^ (code >> 29)) * 0x9e3779b97f4a7c15ULL + two_characters(text + 2 * i)
    slot = splitmix_hash(code) & (size - 1)
    while table[slot] != 0:
        other = texts + (table[slot] - 1) * width
        i = 0
        while i + 1 < width and two_characters(text + i) == two_characters(other + i):
            i += 2
        if i + 1 >= width and text[width - 1] == other[width - 1]:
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
