"""Detects the encoding of a text file."""

import codecs
import re
from typing import IO

from worker.feeds.rows import BadFile

_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
LEGACY = {"cp874": "TIS-620", "cp1252": "Windows-1252"}

_BLOCK = 1 << 20
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
# Words of Shift JIS or Big5, whose second bytes may be ASCII and so break up the runs.
_DOUBLE_BYTE_WORD = re.compile(rb"(?:[\x81-\x9f\xa1-\xc6][\x40-\xfe]){2,}")
# The characters in everyday use in GBK, Big5, EUC-KR and EUC-JP.
_EAST_ASIAN = re.compile(rb"[\xa1-\xd7][\xa1-\xfe]|[\x81-\xfe][\x40-\xa0]")
# Thai has no spaces between words, and its vowel and tone marks sit on a consonant.
_THAI_MARK = re.compile("[\u0e31\u0e34-\u0e3a\u0e47-\u0e4e]")
_STRAY_THAI_MARK = re.compile(
    "(?<![\u0e01-\u0e2e\u0e31\u0e34-\u0e3a\u0e47-\u0e4e])" + _THAI_MARK.pattern
)
# Obsolete letters, unassigned bytes, a digit within a word, and a vowel with no consonant.
_NOT_THAI = re.compile(
    "[\u0e03\u0e05\u0e26\u0e3a\u0e45\u0e4e\u0e4f\u0e5a\u0e5b\ufffd]"
    "|[\u0e01-\u0e2e][\u0e50-\u0e59][\u0e01-\u0e2e]"
    "|[\u0e40-\u0e44](?![\u0e01-\u0e2e\u0e40])"
    "|(?<![\u0e01-\u0e4e])[\u0e30\u0e32\u0e33]"
    "|[\u0e31\u0e34-\u0e39]{2}"
)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or UTF-16 if the zero bytes show that."""
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if start.startswith(marks):
            return encoding
    even, odd = start[0:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > max(10 * min(even, odd), len(start[:4096]) // 16):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def detect(name: str, stream: IO[bytes], chosen: str | None = None) -> str:
    """An encoding in which the whole stream is valid."""
    stream.seek(0)
    declared = chosen or marked_encoding(stream.read(4096))
    encoding = declared or "utf-8"
    fault = _first_fault(stream, encoding)
    if not fault:
        return encoding
    line, sample = fault
    legacy = None if declared else _legacy(sample)
    if legacy and not _first_fault(stream, legacy):
        return legacy
    advice = "save it as UTF-8, or name its encoding with --encoding"
    raise BadFile(f"{name}, line {line}: not valid {encoding}; {advice}")


def _first_fault(stream: IO[bytes], encoding: str) -> tuple[int, bytes] | None:
    """The line on which decoding fails, and the bytes around it."""
    stream.seek(0)
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    while True:
        block = stream.read(_BLOCK)
        try:
            line += decoder.decode(block, final=not block).count("\n")
        except UnicodeError as error:
            return line + block.count(b"\n", 0, getattr(error, "start", 0)), block
        if not block:
            return None


def _legacy(sample: bytes) -> str | None:
    """Guess the Thai or the Western code page from the bytes. Other code pages are not guessed."""
    as_utf8 = sample.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) - broken > broken or not broken:
        return None  # The sample is damaged UTF-8.
    runs = [len(run) for run in _HIGH_RUN.findall(sample)]
    if sum(length for length in runs if length > 2) * 2 <= sum(runs):
        words = b"".join(_DOUBLE_BYTE_WORD.findall(sample))
        return "cp1252" if len(words) * 2 < sum(runs) else None
    if _EAST_ASIAN.sub(b"", sample).isascii():
        return None  # This looks East Asian, though a short name can be valid Thai as well.
    thai = sample.decode("cp874", errors="replace")
    odd = len(_STRAY_THAI_MARK.findall(thai)) + len(_NOT_THAI.findall(thai))
    marks = len(_THAI_MARK.findall(thai))
    # Chinese and Korean take two bytes for each character, so even runs need more evidence.
    least = sum(runs) / 20 - 1 if any(length % 2 for length in runs) else sum(runs) / 6
    return "cp874" if odd * 50 <= marks and marks >= least else None
