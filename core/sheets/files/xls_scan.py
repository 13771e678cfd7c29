"""Scanning an Excel 97 .xls for its errors and the size of its sheets.

The file is a small file system ([MS-CFB]). Its stream "Workbook" is a series of records ([MS-XLS]).
"""

import struct
from collections.abc import Iterator

from core.sheets.files.sheet_scan import SheetScan, WorkbookScan

_LAST_SECTOR = 0xFFFFFFFA  # Higher numbers mark the end of a chain, or a free sector.
_DIRECTORY_ENTRY_BYTES = 128
_SMALL_STREAM_BYTES = 4096  # A smaller stream is kept in small sectors, inside the first entry's stream.
_SMALL_SECTOR_BYTES = 64

# The types of records.
_END, _PASSWORD, _DATE_MODE, _SHEET = 0x0A, 0x2F, 0x22, 0x85
_FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS = 0x06, 0x205, 0xBD
_NUMBER, _SHORT_NUMBER, _TEXT, _SHARED_TEXT = 0x203, 0x27E, 0x204, 0xFD
_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, _SEVERAL_NUMBERS, _NUMBER, _SHORT_NUMBER, _TEXT, _SHARED_TEXT}


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(data: bytes, sector_bytes: int, next_sectors: list[int], sector: int) -> bytes:
    """Join the sectors of a stream, from its first. `next_sectors` gives the one after each."""
    sectors: dict[int, bytes] = {}
    while sector <= _LAST_SECTOR:
        if sector in sectors:
            raise ValueError("its sectors form a loop")
        sectors[sector] = data[sector * sector_bytes : (sector + 1) * sector_bytes]
        sector = next_sectors[sector]
    return b"".join(sectors.values())


def _allocation_table(header: bytes, data: bytes, sector_bytes: int) -> list[int]:
    """Return the sector that follows each sector. The header lists the first parts of that table."""

    def numbers_in(sector: int) -> list[int]:
        return _numbers(data[sector * sector_bytes : (sector + 1) * sector_bytes])

    sector_count = len(data) // sector_bytes + 1
    parts = _numbers(header[76:512])
    (more_parts,) = struct.unpack_from("<I", header, 68)
    while more_parts <= _LAST_SECTOR and len(parts) < sector_count:
        *listed, more_parts = numbers_in(more_parts)
        parts += listed
    table: list[int] = []
    for part in parts:
        if len(table) < sector_count:
            table += numbers_in(part)
    return table


def _workbook_stream(file: bytes) -> bytes:
    """Return the stream of records, or nothing if the file has none, as an encrypted .xlsx has not."""
    sector_bytes = 4096 if file[30] == 12 else 512
    data = file[sector_bytes:]
    table = _allocation_table(file, data, sector_bytes)
    (first_of_directory,) = struct.unpack_from("<I", file, 48)
    (first_of_small_table,) = struct.unpack_from("<I", file, 60)
    directory = _chain(data, sector_bytes, table, first_of_directory)
    streams: dict[str, tuple[int, ...]] = {}  # By name: the first sector and the size.
    for offset in range(0, len(directory), _DIRECTORY_ENTRY_BYTES):
        name = directory[offset : offset + 64].decode("utf-16-le", "replace").partition("\0")[0]
        streams.setdefault(name.lower(), struct.unpack_from("<II", directory, offset + 116))
    first_sector, size = streams.get("workbook") or streams.get("book") or (0, 0)
    if not size:
        return b""
    if size >= _SMALL_STREAM_BYTES:
        return _chain(data, sector_bytes, table, first_sector)[:size]
    (first_of_small_sectors,) = struct.unpack_from("<I", directory, 116)
    small_sectors = _chain(data, sector_bytes, table, first_of_small_sectors)
    small_table = _numbers(_chain(data, sector_bytes, table, first_of_small_table))
    return _chain(small_sectors, _SMALL_SECTOR_BYTES, small_table, first_sector)[:size]


def _records(stream: bytes, offset: int) -> Iterator[tuple[int, bytes]]:
    """Yield the type and content of each record, up to the end of the part that begins at `offset`."""
    while offset + 4 <= len(stream):
        record_type, size = struct.unpack_from("<HH", stream, offset)
        if record_type == _END:
            return
        yield record_type, stream[offset + 4 : offset + 4 + size]
        offset += 4 + size


def _is_error(record_type: int, content: bytes) -> bool:
    if record_type == _BOOLEAN_OR_ERROR:
        return content[7] == 1
    return record_type == _FORMULA and content[6] == 2 and content[12:14] == b"\xff\xff"


def _scan_sheet(stream: bytes, entry: bytes) -> SheetScan:
    """Scan the sheet that an entry in the workbook's list of sheets points to."""
    (offset,) = struct.unpack_from("<I", entry)
    encoding = "utf-16-le" if entry[7] == 1 else "latin-1"
    scan = SheetScan(entry[8:].decode(encoding, "replace"))
    for record_type, content in _records(stream, offset):
        if record_type not in _CELLS:
            continue
        row, column = struct.unpack_from("<HH", content)
        if _is_error(record_type, content):
            scan.errors.append((row, column))
        if record_type == _SEVERAL_NUMBERS:
            last_column = int.from_bytes(content[-2:], "little")
            scan.values += last_column - column
            column = last_column
        scan.add_value(row, column)
    return scan


def scan_xls(file: bytes) -> WorkbookScan:
    stream = _workbook_stream(file)
    scan = WorkbookScan()
    for record_type, content in _records(stream, 0):
        if record_type == _PASSWORD:  # The rest is encrypted, and calamine will say so.
            break
        if record_type == _DATE_MODE:
            scan.counts_from_1904 = content[0] == 1
        elif record_type == _SHEET:
            scan.sheets.append(_scan_sheet(stream, content))
    return scan
