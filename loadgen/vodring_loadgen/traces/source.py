"""A trace's bytes and lines. Compression and encoding are told from the content, never from the file's name."""

import bz2
import contextlib
import gzip
import io
import itertools
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import zstandard

from vodring.scenario.encoding import marked_encoding
from vodring_loadgen.traces.repairs import Repairs, UnknownFormatError

MAX_LINE = 65_536  # characters, after decompression
ONE_OBJECT_A_LINE = "write one JSON object a line, as jq -c '.[]' does for an array"
_HEAD = 4096  # bytes that tell the format
_ZSTD_STEP = 512  # compressed bytes; they can grow to 16 MiB, and no further
_ZSTD = re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18")  # a frame, or a skippable one
_BZIP2 = re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P)")
_BINARY = re.compile("[\0-\x08\uffff]|\udcff{4}")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x04\x22\x4d\x18": "compressed with lz4; unpack it, or use gzip or zstd",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    b"Obj\x01": "an Avro file; export it as CSV, JSON lines or Parquet",
    b"SQLite format 3": "an SQLite database; export the table as CSV",
    b"LPKSHHRH": "a systemd journal; export it with journalctl -o json",
}


class Source:
    """The file that `repairs` is at."""

    def __init__(self, repairs: Repairs, encoding: str | None, advance: Callable[[int], object]) -> None:
        self.path = repairs.file
        self.first_line = repairs.lines_read + 1
        self.advance = advance  # takes the bytes read from disk so far
        self._repairs = repairs
        with self.open() as file:
            self.head = file.read(_HEAD)
        if not self.head:
            raise repairs.error("the file is empty; export the trace again", kind=UnknownFormatError)
        for magic, problem in _OTHER_FORMATS.items():
            if self.head.startswith(magic):
                raise repairs.error(f"this is {problem}")
        if self.head[257:262] == b"ustar":
            raise repairs.error("this is a tar archive; unpack it")
        marked = marked_encoding(self.head)
        self._encoding = marked or encoding or "utf-8"
        # Bytes of an unnamed code page are kept as they are, to be dealt with only where they matter.
        self._errors = "strict" if marked or encoding else "surrogateescape"
        try:
            self.text_head = self.head.decode(self._encoding, "replace" if marked or encoding else self._errors)
        except (LookupError, ValueError):
            raise repairs.error(f'workload.encoding: "{encoding}" is unknown; write it like "cp1252"') from None

    @property
    def is_binary(self) -> bool:
        return len(_BINARY.findall(self.text_head)) > len(self.text_head) / 16

    @contextlib.contextmanager
    def open(self) -> Iterator[BinaryIO]:
        path = self.path
        try:
            if path.exists() and not path.is_file():
                raise self._repairs.error("this is not a plain file; save it as one, since it is read twice")
            with path.open("rb") as file:
                magic = file.peek(10)
                unpacked: Any = file
                if magic.startswith(b"\x1f\x8b\x08"):
                    unpacked = gzip.GzipFile(fileobj=file)
                elif _ZSTD.match(magic):
                    unpacked = io.BufferedReader(_Zstandard(file))
                elif magic.startswith(b"\xfd7zXZ\0"):
                    unpacked = lzma.LZMAFile(file)  # noqa: SIM115  (it holds nothing but `file`)
                elif _BZIP2.match(magic):
                    unpacked = bz2.BZ2File(file)
                self._on_disk = file
                yield unpacked
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
            if isinstance(error, OSError) and error.strerror:
                raise self._repairs.error(f"cannot read it: {error.strerror}; check workload.trace") from None
            raise self._repairs.error(f"the compressed file is damaged or cut short ({error}); copy it again") from None

    def lines(self) -> Iterator[str]:
        return itertools.chain.from_iterable(self._blocks_of_lines())

    def _blocks_of_lines(self) -> Iterator[list[str]]:
        number = self.first_line - 1
        with self.open() as file, io.TextIOWrapper(file, self._encoding, self._errors) as text:
            try:
                while block := text.read(MAX_LINE // 4) + text.readline(MAX_LINE + 1):
                    lines = io.StringIO(block).readlines()
                    number = self._repairs.lines_read = number + len(lines)
                    self.advance(self._on_disk.tell())
                    if len(lines[-1].removesuffix("\n")) > MAX_LINE:  # no other can be
                        problem = f"longer than the limit of {MAX_LINE:,} characters; a trace has one row a line"
                        if lines[-1].lstrip().startswith(("[", "{")):
                            problem += f"; {ONE_OBJECT_A_LINE}"
                        raise self._repairs.error(problem, number)
                    yield lines
            except UnicodeError:
                problem = f"the text from here on is not all {self._encoding.removesuffix('-sig')}"
                raise self._repairs.error(
                    f"{problem}; save it as UTF-8, or set workload.encoding", number + 1
                ) from None


class _Zstandard(io.RawIOBase):
    """The library's own stream reader takes a file that was cut short for a whole one."""

    def __init__(self, file: BinaryIO) -> None:
        self._pieces = self._unpack(file)
        self._piece = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._piece = self._piece or memoryview(next(self._pieces, b""))
        count = min(len(buffer), len(self._piece))
        buffer[:count], self._piece = self._piece[:count], self._piece[count:]
        return count

    @staticmethod
    def _unpack(file: BinaryIO) -> Iterator[bytes]:
        decompressor, packed = zstandard.ZstdDecompressor(), b""
        while packed := packed or file.read(_ZSTD_STEP):
            frame = decompressor.decompressobj()
            while not frame.eof:
                if not (packed := packed or file.read(_ZSTD_STEP)):
                    raise EOFError("it ends inside a frame")
                if piece := frame.decompress(packed):
                    yield piece
                packed = b""
            packed = frame.unused_data
