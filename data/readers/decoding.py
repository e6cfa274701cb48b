"""From bytes to text: find the encoding, or name the binary format that has none."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from ...core.errors import InputError
from ...core.series.vocabulary import SPELLED

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    rb"\$FL[23]": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"MATLAB \d": "a MATLAB file",
    rb"New MicroTSP|EViews": "an EViews workfile",
    rb"gretl-bin": "a gretl binary file",
    rb"ARROW1|FEA1": "a Feather or Arrow file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy file",
    rb"SQLite format": "an SQLite database",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive",
    rb"(?s:.{257})ustar": "a tar archive",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
}
# The code pages in which Windows, and so Excel, saves CSV. The first wins a tie.
_LEGACY = ["cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "cp950"]
_LEGACY += ["cp1253", "cp1255", "cp1256", "cp1257", "cp874", "euc_jp", "koi8_r", "mac_roman"]
_CONTROL = re.compile(rb"[\0-\x06\x0e-\x19]")


def as_utf8(source: str, content: bytes, encoding: str | None) -> tuple[bytes, str | None]:
    """The text, and its encoding if that had to be guessed."""
    form = next((form for start, form in _BINARY.items() if re.match(start, content)), None)
    if form:
        raise InputError(f"{source} is {form}, a format that is not read. Export it as CSV.")
    declared = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = content[:1000:2].count(0), content[1:1000:2].count(0)
    if not declared and max(even, odd) > max(len(content[:1000]) / 4, 10 * min(even, odd)):
        declared = "utf-16-be" if even > odd else "utf-16-le"
    if not codecs.lookup(declared or "utf-8").name.startswith(("utf-16", "utf-32")):
        content = content.rstrip(b"\x1a\0")
        _refuse_binary(source, content)
    if not declared and content.isascii():
        return content, None
    guessed = None
    try:
        text = content.decode(declared or "utf-8")
    except UnicodeError as error:
        if declared:
            where = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            advice = "Leave out --encoding to have it detected." if encoding else "Export it again."
            raise InputError(
                f"{source}, line {where}: this is not {declared} text. {advice}"
            ) from None
        # Digits are the same in every code page, so only names can come out wrong.
        text = content.decode(guessed := _guess(content), "replace")
    content = text.lstrip("\ufeff").encode(errors="replace").rstrip(b"\x1a\0")
    _refuse_binary(source, content)
    return content, guessed


def _refuse_binary(source: str, content: bytes) -> None:
    if 0 in content or len(_CONTROL.findall(content[:1000])) > 20:
        raise InputError(
            f"{source} is not text: it is in a binary format that is not read, or is damaged."
            " Use CSV, xlsx, xls, Parquet, Stata, R, Zarr or netCDF."
        )


def _guess(content: bytes) -> str:
    """A header is too short for statistics alone, so the names that it spells count first."""
    from charset_normalizer import from_bytes

    cells = re.finditer(rb"[^,;\t\r\n\"]+", content[: 2**20])
    words = list(dict.fromkeys(islice((m[0] for m in cells if not m[0].isascii()), 2000)))[:200]
    sample = b" ".join(words)
    known = {}
    for name in _LEGACY:
        with suppress(UnicodeError):
            labels = (re.sub(r"\(.*", "", word.decode(name)).strip().casefold() for word in words)
            known[name] = len(SPELLED.intersection(labels))
    best = [name for name, count in known.items() if count == max(known.values())]
    if not re.search(rb"[\x80-\xff]{3}|[\x80-\xff][@-~][\x80-\xff]", sample) and "cp1252" in best:
        return "cp1252"  # Lone accents and signs, of which statistics can say nothing.
    match = from_bytes(sample, cp_isolation=best, threshold=0.5).best() if best[1:] else None
    likely = [name for name in best if match and name in match.could_be_from_charset]
    return (likely or best or ["cp1252"])[0]
