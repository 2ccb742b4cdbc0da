"""Which units failed: from words, or from flags whose meaning the header or the caller gives."""

import re

import numpy as np

from relcore._base.arrays import Flags
from relcore._base.errors import DataError
from relcore.io.source import listed
from relcore.io.table import Table
from relcore.io.words import FAILED_WORDS, FALSE_WORDS, RUNNING_WORDS, TRUE_WORDS, key_of

_FLAGS = TRUE_WORDS | FALSE_WORDS


def _word(value: object) -> str:
    text = str(value).strip()
    if re.fullmatch(r"[-+]?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?", text):
        return f"{float(text.replace(',', '.')):g}"
    return key_of(text) or text


def words_in(table: Table, column: int) -> set[str]:
    """The column's words, or enough of them to show that it is not a status."""
    return set(map(_word, table.columns[column].coded()[0][:100]))


def looks_like_status(table: Table, column: int) -> bool:
    words = words_in(table, column) - {""}
    return bool(words & RUNNING_WORDS) and (words <= FAILED_WORDS | RUNNING_WORDS or "censored" in words)


def is_flags(table: Table, column: int) -> bool:
    words = words_in(table, column)
    return len(words) > 1 and words <= _FLAGS


def failed_flags(table: Table, column: int, one_means_failed: bool | None) -> Flags:
    """`one_means_failed` is what the header says of 1, true and yes; None if tools disagree on that."""
    texts, codes = table.columns[column].coded()
    words = list(map(_word, texts))
    meanings = _meanings(set(words), one_means_failed, table)
    for code, word in enumerate(words):
        if word not in meanings:
            raise table.fault(column, int(np.argmax(codes == code)), _advice(table, word, texts[code], words))
    for failed, name in ((True, "failed"), (False, "still running")):
        found = [word for word in dict.fromkeys(words) if meanings[word] == failed]
        if set(found) - {"failed" if failed else "censored"}:
            table.source.note(f"Under {table.title(column)}, {listed(found)} means {name}.")
    return np.array([meanings[word] for word in words])[codes]


def _meanings(words: set[str], one_means_failed: bool | None, table: Table) -> dict[str, bool]:
    told_failed, told_running = (
        set(map(_word, values)) for values in (table.options.failed_values, table.options.running_values)
    )
    if both := told_failed & told_running:
        raise DataError(f"the status {both.pop()!r} cannot mean both failed and still running")
    # Beside T, an F is "false" and not "failed".
    false = FALSE_WORDS | {"f"} if "t" in words else FALSE_WORDS
    if told_failed & TRUE_WORDS or told_running & false:
        one_means_failed = True
    elif told_failed & false or told_running & TRUE_WORDS:
        one_means_failed = False
    elif told_failed | told_running and words - {""} <= _FLAGS | told_failed | told_running and "2" in words:
        one_means_failed = None  # codes 1 and 2, where 1 is whatever 2 is not
    meanings = dict.fromkeys(FAILED_WORDS, True) | dict.fromkeys(RUNNING_WORDS, False)
    if one_means_failed is not None:
        meanings |= dict.fromkeys(TRUE_WORDS, one_means_failed) | dict.fromkeys(false, not one_means_failed)
    meanings |= dict.fromkeys(told_failed, True) | dict.fromkeys(told_running, False)
    told, unknown = words & (told_failed | told_running), words - meanings.keys()
    if len(words) == 2 and len(told) == len(unknown) == 1 and unknown != {""}:
        meanings[unknown.pop()] = not meanings[told.pop()]
    return meanings


def _advice(table: Table, word: str, text: str, words: list[str]) -> str:
    spelled = table.options.spelled
    if word in _FLAGS:
        return (
            "and tools disagree on which code means failed under such a header. "
            f"Say which, with {spelled('failed_values', 1)} or {spelled('failed_values', 0)}"
        )
    if not word:
        return (
            "but every unit needs a status. If empty means still running, give "
            f"{spelled('running_values', '')}"
        )
    if {"1", "2"} == set(words):
        return (
            "and codes 1 and 2 have no usual meaning. Say which is failed, as in "
            f"{spelled('failed_values', 2)}"
        )
    text = text.strip()[:40]
    return (
        "which is not a known status such as failed or censored. Correct it, or say what it means with "
        f"{spelled('failed_values', text)} or {spelled('running_values', text)}"
    )
