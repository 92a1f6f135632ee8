"""Getting text from a file and putting bytes in one, safely, for every reader and writer."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import secrets
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from optik.errors import DataError, LimitError, OptikWarning
from optik.limiting import limits

PathLike: TypeAlias = str | os.PathLike[str]
"""A file's name, as text or as a path."""

# The best ratio that gzip can reach.
MOST_PACKING = 1032
# What other alphabets turn into as Windows-1252: a byte that it lacks, a run of accents, or a sign
# such as a cubed mark inside a word.
GARBLED = re.compile(r"\ufffd|[\xa1-\xff]{4,}|[^\W\d]*[£¥³¹¼¾¿¯][a-z\xe0-\xff]{2,}")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, unpacked if it is gzipped.

    Args:
        path: The file.

    Returns:
        The content. A file that cannot be read, or is past the limit, is a `DataError`.

    Examples:
        >>> import gzip, pathlib
        >>> from optik.extend import read_bytes
        >>> _ = pathlib.Path("note.gz").write_bytes(gzip.compress(b"plain"))
        >>> read_bytes("note.gz")
        b'plain'
    """
    try:
        check_file_size(os.stat(path).st_size, path)
        with open(path, "rb") as file:
            content = file.read() if os.path.isfile(path) else _drained(file, path)
    except FileNotFoundError:
        raise DataError(f"There is no file '{path}'. Check the name and the folder.") from None
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None
    return _unpacked(content, path) if content.startswith(b"\x1f\x8b") else content


def check_file_size(size: int, path: PathLike) -> None:
    """Refuse a file of `size` bytes, once unpacked, if that is past the limit."""
    if size > limits.file_bytes:
        raise LimitError(
            f"'{path}' holds more than {limits.file_bytes:,} bytes, which is the limit. Raise "
            "optik.limits.file_bytes, or set OPTIK_FILE_BYTES, if that is intended."
        )


def _drained(file: BinaryIO, path: PathLike) -> bytes:
    """The content of a pipe, whose size is not known beforehand."""
    content = bytearray()
    while chunk := file.read(1 << 22):
        content += chunk
        check_file_size(len(content), path)
    return bytes(content)


def _unpacked(packed: bytes, path: PathLike) -> bytes:
    declared = int.from_bytes(packed[-4:], "little")
    if declared <= MOST_PACKING * len(packed):  # In a truncated file these bytes mean nothing.
        check_file_size(declared, path)
    try:
        with gzip.open(io.BytesIO(packed)) as file:
            size = 0
            while chunk := file.read(1 << 22):  # Measured first, so a bomb takes no memory.
                size += len(chunk)
                check_file_size(size, path)
            file.seek(0)
            return file.read()
    except (OSError, EOFError, zlib.error):
        raise DataError(f"'{path}' is a damaged or truncated gzip file. Get it again.") from None


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with every line end as a newline.

    Args:
        path: The file, which may be gzipped.

    Returns:
        The text. A file that cannot be read is a `DataError`.

    Examples:
        >>> import pathlib
        >>> from optik.extend import read_text
        >>> _ = pathlib.Path("note.txt").write_text("São Paulo", encoding="utf-16")
        >>> read_text("note.txt")
        'São Paulo'
    """
    return decoded(read_bytes(path), path)


def decoded(content: bytes, path: PathLike) -> str:
    """As `read_text`, of bytes that are already at hand."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        _refuse_damaged(content, error, path)
        text = content.decode("cp1252", errors="replace")
        _doubt_code_page(text, path)
    if "\0" in text:
        raise DataError(f"'{path}' is not a text file.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # A doubled mark, and the end mark of DOS.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _refuse_damaged(content: bytes, error: UnicodeDecodeError, path: PathLike) -> None:
    """Windows-1252 seldom passes for UTF-8, so a file in which most accents do is damaged UTF-8."""
    text = content.decode(error.encoding, errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * broken:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise DataError(
            f"'{path}', line {line}, has a byte that does not fit the encoding of the rest. Save "
            "the file again as UTF-8."
        ) from None


def _doubt_code_page(text: str, path: PathLike) -> None:
    """Text of another code page decodes all the same, so only its looks can tell."""
    odd = GARBLED.search(text)
    if odd and "\0" not in text:
        line = text.count("\n", 0, odd.start()) + 1
        warnings.warn(
            f"'{path}' is not UTF-8, and read as Windows-1252 its line {line} has '{odd[0][:20]}'. "
            "If the names are garbled, save the file again as UTF-8.",
            OptikWarning,
            stacklevel=2,
        )


def _encoding(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero half of each ordinary character.
    even, odd = content[0:200:2].count(0), content[1:200:2].count(0)
    if max(even, odd) > min(len(content), 200) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


@contextmanager
def written_whole(path: PathLike) -> Iterator[BinaryIO]:
    """A file that appears under `path` only once it is complete."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        with open(draft, "wb") as file:
            yield file
        os.replace(draft, target)
    except OSError as error:
        raise DataError(f"Cannot write '{path}': {error.strerror}.") from None
    finally:
        if draft.exists():
            draft.unlink()
