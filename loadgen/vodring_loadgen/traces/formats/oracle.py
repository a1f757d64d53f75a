"""libCacheSim's oracleGeneral: records of 24 bytes, little-endian, with no header."""

import numpy as np

from vodring_loadgen.traces.repairs import Repairs
from vodring_loadgen.traces.rows import Rows
from vodring_loadgen.traces.source import Source

RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def is_oracle_general(head: bytes) -> bool:
    """The format has no mark, but its last field is the number of a later request, or says that there is none."""
    following = np.frombuffer(head, RECORD, len(head) // RECORD.itemsize)["next"]
    return bool(len(following) and (((following >= -2) & (following < 2**40)) | (following == 2**63 - 1)).all())


class OracleRecords:
    """Gathers the records of one or more files."""

    def __init__(self, repairs: Repairs) -> None:
        self._repairs = repairs
        self._data = bytearray()

    def add(self, source: Source) -> None:
        repairs, data = self._repairs, self._data
        repairs.place = "record"
        repairs.use_columns(("time", "id", "size", "next"), {"time": 0, "video": 1, "size": 2})
        with source.open() as file:
            while block := file.read(2**20):
                data += block
                repairs.check_length(len(data) // RECORD.itemsize)
        count, extra = divmod(len(data), RECORD.itemsize)
        repairs.rows = repairs.lines_read = count
        if extra:
            repairs.count_unreadable(f"the file ends {extra} bytes into it", count + 1)
            del data[-extra:]

    def finish(self) -> Rows:
        records = np.frombuffer(self._data, RECORD)
        ids, videos = np.unique(records["id"], return_inverse=True)
        names, numbers = [str(number) for number in ids.tolist()], np.arange(1, len(records) + 1)
        return Rows(numbers, records["time"].astype(float), videos, names, records["size"].astype(float))
