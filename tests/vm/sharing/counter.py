#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""counter.py add|watch DEVICE BLOCK COUNT: a counter that fills one block of a SCSI disk.

add increments it COUNT times by COMPARE AND WRITE. watch reads across it until it has reached COUNT.
"""
import ctypes
import fcntl
import os
import struct
import sys

SG_IO = 0x2285
TO_DEVICE, FROM_DEVICE = -2, -3
BLOCK = 512
MISCOMPARE = 0x0E
SG_IO_HEADER = struct.Struct("iiBBHIPPPIIiPBBBBHHiII0P")


def command(disk, cdb, direction, data):
    """Returns the data, or None after a miscompare."""
    cdb_buffer = ctypes.create_string_buffer(cdb, len(cdb))
    buffer = ctypes.create_string_buffer(data, len(data))
    sense = ctypes.create_string_buffer(32)
    addresses = map(ctypes.addressof, (buffer, cdb_buffer, sense))
    header = bytearray(SG_IO_HEADER.pack(ord("S"), direction, len(cdb), 32, 0, len(data), *addresses, 60000, *[0] * 12))
    fcntl.ioctl(disk, SG_IO, header)
    status, _, _, _, host_status = SG_IO_HEADER.unpack(header)[13:18]
    if status == 0 and host_status == 0:
        return buffer.raw
    if sense.raw[2] & 0x0F == MISCOMPARE:
        return None
    sys.exit(f"opcode {cdb[0]:#x}: status {status}, host status {host_status}, sense {sense.raw.hex()}")


def encode(value):
    return struct.pack("<Q", value) * (BLOCK // 8)


def read(disk, block, around):
    blocks = 2 * around + 1
    data = command(disk, struct.pack(">BxQI2x", 0x88, block - around, blocks), FROM_DEVICE, bytes(blocks * BLOCK))
    value = struct.unpack_from("<Q", data, around * BLOCK)[0]
    if data[around * BLOCK:][:BLOCK] != encode(value):
        sys.exit(f"a torn block at the value {value}")
    return value


def add(disk, block, count):
    while count:
        value = read(disk, block, 0)
        if command(disk, struct.pack(">BxQI2x", 0x89, block, 1), TO_DEVICE, encode(value) + encode(value + 1)):
            count -= 1


def watch(disk, block, count):
    last = 0
    while last < count:
        stopped = os.path.exists("stop")
        value = read(disk, block, 8)
        if value < last or (stopped and value < count):
            sys.exit(f"the counter went from {last} to {value}")
        last = value


{"add": add, "watch": watch}[sys.argv[1]](os.open(sys.argv[2], os.O_RDWR), int(sys.argv[3]), int(sys.argv[4]))
