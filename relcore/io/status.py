"""Which units failed: from words, or from flags whose meaning the header or the caller gives."""

import re

import numpy as np

from relcore._base.arrays import Flags
from relcore._base.errors import DataError
from relcore.io.source import listed
from relcore.io.table import Table
from relcore.io.words import FAILED_WORDS, FALSE_WORDS, RUNNING_WORDS, TRUE_WORDS, bracketed, key_of

_FLAGS = TRUE_WORDS | FALSE_WORDS
# What 1 means under each header that can hold a status.
ONE_MEANS_FAILED = {"status": True, "failed": True, "censored": False, "censor": None}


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


def meaning_of_one(header: str, role: str | None) -> bool | None:
    """Whether 1, true and yes mean failed under this header, which has this role. None if that is open."""
    usual = ONE_MEANS_FAILED.get(role or "", True)
    if role not in ONE_MEANS_FAILED:  # a column that the caller named, such as "censored_flag"
        parts = set(key_of(header.partition("(")[0]).split("_"))
        usual = None if parts & (RUNNING_WORDS | {"censoring", "not", "no"}) else True
    return _by_legend(bracketed(header) or re.sub(r"^[^01]*", "", header), usual)


def _by_legend(legend: str, usual: bool | None) -> bool | None:
    """What "0=failed" or "censored: 1, failed: 0" says of 1. A legend that is not understood leaves it open."""
    parts = [key_of(part) for part in re.split(r"(?<![\d.])([01])(?![\d.])|[,;/，；]", legend) if part]
    parts = [re.sub(r"^(if|for|is|means)_|^(表示|为)", "", part) for part in parts if part not in ("", "or")]
    codes = [part for part in parts if part in ("0", "1")]
    words = [part for part in parts if part not in ("0", "1")]
    if not (codes and words):
        return usual
    failed = dict.fromkeys(FAILED_WORDS, True) | dict.fromkeys(RUNNING_WORDS, False)
    if usual is not None:
        failed |= dict.fromkeys(TRUE_WORDS, usual) | dict.fromkeys(FALSE_WORDS, not usual)
    if len(codes) != len(words) or set(words) - failed.keys():
        return None
    said = {failed[word] == (code == "1") for code, word in zip(codes, words, strict=True)}
    return said.pop() if len(said) == 1 else None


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
