"""From a text file's bytes, in whatever encoding, to UTF-8 with one kind of line end."""

import codecs
import re
from collections.abc import Iterable, Iterator

from relcore._base.errors import DataError
from relcore.io.options import FileOptions
from relcore.io.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 1 << 16
_COMMON_CHINESE = (
    "时间",
    "状态",
    "失效",
    "截尾",
    "数量",
    "温度",
    "寿命",
    "编号",
    "样品",
    "故障",
    "日期",
    "小时",
)
_FIRST_RARE_LEAD = 0xD8  # from this first byte, Chinese characters are rare; Cyrillic looks like them
_CODE_PAGES = ["cp1252", "gb18030", "cp1251", "cp1250", "cp932", "cp949", "big5"]


def as_utf8(chunks: Iterable[bytes], options: FileOptions, source: Source) -> Iterator[bytes]:
    """A file is plain ASCII until a chunk shows otherwise, and that chunk settles its encoding."""
    decoder, encoding, lines, held = None, None, 0, b""
    for number, chunk in enumerate(_then_empty(chunks)):
        last = not chunk
        if number == 0:
            encoding = _declared(chunk, options, source)
        if encoding is None and not chunk.isascii():
            encoding = _guess(chunk, options, source)
        if encoding is not None:
            decoder = decoder or codecs.getincrementaldecoder(encoding)()
            try:
                chunk = decoder.decode(chunk, last).encode()
            except UnicodeError as error:
                line = lines + 1 + chunk.count(b"\n", 0, getattr(error, "start", 0))
                raise _wrong_encoding(
                    source, options, line, f"is not {encoding.removesuffix('-sig')}"
                ) from None
        if held or b"\r" in chunk:
            chunk = held + chunk
            # A carriage return at the end may be the first half of a Windows line end.
            held = b"\r" if chunk.endswith(b"\r") and not last else b""
            chunk = chunk.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        lines += chunk.count(b"\n")
        yield chunk


def _then_empty(chunks: Iterable[bytes]) -> Iterator[bytes]:
    yield from chunks
    yield b""


def _wrong_encoding(source: Source, options: FileOptions, line: int, problem: str) -> DataError:
    return DataError(
        f"{source.name}, row {line:,}: the text {problem}. Save the file as UTF-8, or give its "
        f"encoding, as in {options.spelled('encoding', 'cp1252')} or {options.spelled('encoding', 'gbk')}"
    )


def _declared(start: bytes, options: FileOptions, source: Source) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if options.encoding is not None:
        try:
            b"\0\0\0\0".decode(options.encoding, "ignore")
        except (LookupError, ValueError, TypeError):
            problem = f"the encoding {options.encoding!r} is unknown: try utf-8, utf-16, cp1252 or gbk"
            raise DataError(problem) from None
        return options.encoding
    sample = start[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50 or sample.startswith(b"%PDF"):
        raise DataError(f"{source.name} is not a table: give a CSV, TSV, Excel or Parquet file")
    return None


def _decodes(sample: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(
            sample, len(sample) < _SAMPLE and sample[-1:] < b"\x80"
        )
    except UnicodeError:
        return False
    return True


def _guess(chunk: bytes, options: FileOptions, source: Source) -> str:
    first = re.search(rb"[\x80-\xff]", chunk).start()  # type: ignore[union-attr]
    sample = chunk[chunk.rfind(b"\n", 0, first) + 1 : first + _SAMPLE]
    # Some Chinese words in GBK happen to be valid UTF-8, so they are looked for first.
    in_gbk, in_utf8 = (any(w.encode(code) in sample for w in _COMMON_CHINESE) for code in ("gbk", "utf-8"))
    if in_gbk and not in_utf8 and _decodes(sample, "gb18030"):
        return "gb18030"
    if _decodes(sample, "utf-8"):
        return "utf-8"
    text = sample.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - broken >= 2 * broken:
        return "utf-8"  # mostly so; decoding will name the row that is not
    runs = re.findall(rb"[\x80-\xff]+", sample)
    leads = b"".join(run[::2] for run in runs)
    if _decodes(sample, "cp1252") and sum(map(len, runs)) < 1.5 * len(runs):
        encoding = "cp1252"  # accents and signs stand alone among plain letters
    elif _decodes(sample, "gb2312") and 3 * sum(lead >= _FIRST_RARE_LEAD for lead in leads) < len(leads):
        encoding = "gb18030"
    else:
        from charset_normalizer import from_bytes

        best = from_bytes(sample[: sample.rfind(b"\n") + 1] or sample, cp_isolation=_CODE_PAGES).best()
        usable = [best.encoding] if best else [page for page in _CODE_PAGES if _decodes(sample, page)]
        if not usable:
            raise _wrong_encoding(
                source, options, 1 + chunk.count(b"\n", 0, first), "has an unknown encoding"
            )
        encoding = usable[0]
    source.guessed_encoding = encoding
    return encoding
