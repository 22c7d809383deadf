#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""iso.py IMAGE FILE BLOCKS: writes an ISO 9660 image of that many blocks, with the file in its root."""
import struct
import sys

BLOCK = 2048
VOLUME_AT, TERMINATOR_AT, ROOT_AT, FILE_AT = 16, 17, 18, 19


def both_endians(kind: str, value: int) -> bytes:
    return struct.pack("<" + kind, value) + struct.pack(">" + kind, value)


def record(name: bytes, block: int, size: int, is_directory: bool) -> bytes:
    """ECMA-119 9.1"""
    date = bytes([100, 1, 1, 0, 0, 0, 0])
    body = b"\0" + both_endians("I", block) + both_endians("I", size) + date + bytes([2 * is_directory, 0, 0])
    body += both_endians("H", 1) + bytes([len(name)]) + name + b"\0" * (1 - len(name) % 2)
    return bytes([len(body) + 1]) + body


def primary_volume(blocks: int) -> bytes:
    """ECMA-119 8.4. Linux needs no path table."""
    volume = bytearray(b"\1CD001\1".ljust(BLOCK, b"\0"))
    volume[80:88] = both_endians("I", blocks)
    volume[120:132] = both_endians("H", 1) * 2 + both_endians("H", BLOCK)
    volume[156:190] = record(b"\0", ROOT_AT, BLOCK, True)
    volume[881] = 1
    return bytes(volume)


def main() -> None:
    path, name, blocks = sys.argv[1], sys.argv[2], int(sys.argv[3])
    with open(name, "rb") as file:
        contents = file.read()
    root = b"".join(record(dots, ROOT_AT, BLOCK, True) for dots in (b"\0", b"\1"))
    root += record(name.upper().encode() + b";1", FILE_AT, len(contents), False)
    parts = {VOLUME_AT: primary_volume(blocks), TERMINATOR_AT: b"\xffCD001\1", ROOT_AT: root, FILE_AT: contents}
    with open(path, "wb") as image:
        image.truncate(blocks * BLOCK)
        for block, part in parts.items():
            image.seek(block * BLOCK)
            image.write(part)


if __name__ == "__main__":
    main()
