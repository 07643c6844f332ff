"""From a user's file to its text: pipes, gzip, encodings and line ends."""

import codecs
import gzip
import io
import os
import re
import select
import stat
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dm_mpi import limits
from dm_mpi.errors import InputError

PIPE_WAIT_S = 30.0
_CHUNK = 4 * 2**20
_COPIES = 4
"""A file's bytes, its text and what is parsed from it are held together."""
_BOMB_BYTES, _BOMB_RATIO = 128 * 2**20, 200

_ENCODING_FLAG = (
    ", or give --encoding: cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic), "
    "gbk, cp932, cp949 or another."
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the table as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the table as CSV",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or compress it with gzip",
    b"BZh91AY": "compressed with bzip2. Unpack it, or compress it with gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or compress it with gzip",
    b"PAR1\x15": "a Parquet file. Save the table as CSV",
}
# Read as cp1252, other code pages give long runs of accents, or signs that Western text lacks.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\x00-\x7f]{4}|[^\x00-\x7fÀ-ÿŒœŠšŽž€£§©®°±²³µ·ºª«»‘’“”„–—…‰\xa0]"
    r"|[£³©®][^\W\d]|[a-z][À-ÖØ-Þ]"
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|[\xe2-\xe8][\x80-\xbf]{2}")


@dataclass(frozen=True)
class Dialect:
    """What the user says of the files, where they could be read two ways. None is to detect."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: frozenset[str] = frozenset()
    """More words for a missing value."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"--date-order is dmy or mdy, not {self.date_order!r}.")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {self.encoding!r} is not known. Give one such as utf-8, cp1252 "
                    "(Western), cp1250 (Central European), cp1251 (Cyrillic), gbk or cp932."
                ) from None


def shown(text: str) -> str:
    """A user's text as a message quotes it: on one line, and short."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(texts: Iterable[str], most: int = 12) -> str:
    """The first few of `texts` for a message, and how many more there are."""
    texts = list(texts)
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(shown, texts[:most])) + more


def read_bytes(path: Path) -> bytes:
    """All of a file or a pipe, unpacked if it is gzipped."""
    try:
        data = _stored(path)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    return _gather(path, _unpacked_chunks(path, data)) if data.startswith(b"\x1f\x8b") else data


def read_utf8(path: Path, dialect: Dialect | None) -> bytes:
    """A text file as UTF-8 without a mark, with every line end a line feed."""
    return to_utf8(read_bytes(path), path, dialect)


def read_text(path: Path, dialect: Dialect) -> str:
    """A text file, with every line end a line feed."""
    return read_utf8(path, dialect).decode()


def to_utf8(data: bytes, path: Path, dialect: Dialect | None, first_line: int = 1) -> bytes:
    """Recode `data`. --encoding serves all of a run's files, so Unicode ones overrule it.

    `dialect` is None for a file that the flags do not reach.
    """
    cure = "Save the file as UTF-8" + (_ENCODING_FLAG if dialect else ".")
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is not text but {what}.")
    encoding = wide_encoding(data)
    if encoding is None and not _is_utf8(data):
        given = dialect.encoding if dialect else None
        encoding = "utf-8" if data.startswith(codecs.BOM_UTF8) else given
        encoding = encoding or _code_page(data, path, first_line, cure)
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode("latin-1").replace("\0", "")
            raise InputError(
                f"{path}, line {first_line + _line_ends(before)}: this is not {encoding} text. "
                f"{cure}"
            ) from None
    # DOS programs end a file with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n")
        data = data.replace(b"\r", b"\n")
    if (at := data.find(b"\0")) >= 0:
        line = first_line + data.count(b"\n", 0, at)
        raise InputError(
            f"{path}, line {line}: a zero byte, so the file is damaged or is not text. "
            "Save it again as UTF-8 text."
        )
    return data


def is_blank(data: bytes) -> bool:
    """Whether a file has only spaces and marks, in any encoding."""
    return not data.strip(b" \t\r\n\x1a\xef\xbb\xbf\xff\xfe" + b"\0" * bool(wide_encoding(data)))


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a mark or the zero bytes at the start of `data` show it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(1, len(head) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def check_line_lengths(data: bytes, path: Path) -> None:
    """Refuse a line past the limit. Steps by the limit, so it reads almost none of `data`."""
    start = 0
    while len(data) - start > limits.MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            raise long_line(path, data.count(b"\n", 0, start) + 1)
        start = end + 1


def long_line(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: longer than the limit of {limits.MAX_LINE_BYTES // 2**20} MiB. "
        "Check that this is the right file, and that it has its line ends."
    )


def _stored(path: Path) -> bytes:
    if "\0" in str(path):
        raise FileNotFoundError
    # Without O_NONBLOCK, opening a pipe that has no writer would wait for ever.
    is_stdin = str(path) == "/dev/stdin"
    descriptor = os.dup(0) if is_stdin else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    try:
        status = os.fstat(descriptor)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if stat.S_ISCHR(status.st_mode) or stat.S_ISBLK(status.st_mode):
            raise InputError(f"{path} is a terminal or a device. Name a file, or pipe one in.")
        _require_room(path, status.st_size)
        if stat.S_ISREG(status.st_mode):
            with io.FileIO(descriptor, closefd=False) as file:
                return file.readall()
        return _gather(path, _piped_chunks(path, descriptor))
    finally:
        os.close(descriptor)


def _piped_chunks(path: Path, descriptor: int) -> Iterator[bytes]:
    waiting = select.poll()
    waiting.register(descriptor, select.POLLIN)
    while waiting.poll(1000 * PIPE_WAIT_S):
        if not (chunk := os.read(descriptor, _CHUNK)):
            return
        yield chunk
    raise InputError(
        f"{path} is a pipe that was silent for {PIPE_WAIT_S:g} s. One pipe is read to its "
        "end before the run; for live data, give each agent its own: --data 'DIR/{agent}.csv'."
    )


def _unpacked_chunks(path: Path, packed: bytes) -> Iterator[bytes]:
    source = io.BytesIO(packed)
    try:
        with gzip.GzipFile(fileobj=source) as stream:
            while chunk := stream.read(_CHUNK):
                if stream.tell() > max(_BOMB_BYTES, _BOMB_RATIO * source.tell()):
                    raise InputError(
                        f"{path} unpacks to over {_BOMB_RATIO} times its size, which is past the "
                        "limit. If you trust it, unpack it with gunzip first."
                    )
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from None


def _gather(path: Path, chunks: Iterator[bytes]) -> bytes:
    whole, checked = io.BytesIO(), _CHUNK
    for chunk in chunks:
        whole.write(chunk)
        if whole.tell() > checked:
            _require_room(path, whole.tell())
            checked += 16 * _CHUNK
    return whole.getvalue()


def _require_room(path: Path, size: int) -> None:
    limits.require_memory(_COPIES * size, f"Reading {path}", "Split it, or use a part of it.")


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _CHUNK):
            decoder.decode(data[start : start + _CHUNK], final=start + _CHUNK >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, path: Path, first_line: int, cure: str) -> str:
    """Western Windows text is taken as such. No other code page can be told from the rest."""
    text = data.decode("cp1252", errors="replace")
    if _UTF8_LETTER.search(data):
        try:
            data.decode()
        except UnicodeDecodeError as error:
            at = error.start
    elif doubt := _NOT_WESTERN.search(text):
        at = doubt.start()
    else:
        return "cp1252"
    raise InputError(
        f"{path}, line {first_line + _line_ends(text[:at])}: the text is not UTF-8, and its code "
        f"page cannot be told. {cure}"
    )


def _line_ends(text: str) -> int:
    return text.count("\n") + text.count("\r") - text.count("\r\n")
