#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""Sends commands with additional header segments to LUN 0 of $IQN, and fails if an answer is wrong."""

import random
import struct

from raw_client import CHUNK, DATA_IN, FINAL, READ, RESPONSE, WRITE, Session

DATA_OUT, R2T = 0x05, 0x31
READ_UNDERFLOW = 0x08


def with_segment(command: bytes, kind: int, content: bytes) -> bytes:
    segment = struct.pack(">HBx", 1 + len(content), kind) + content
    return command[:4] + bytes([len(segment) // 4]) + command[5:48] + segment + command[48:]


def exchange_blocks(session: Session) -> None:
    old, new = random.randbytes(CHUNK), random.randbytes(CHUNK)
    immediate, spare = 1024, 512
    session.write(0, old)
    command = session.command(READ | WRITE, struct.pack(">BxIxHx", 0x53, 0, CHUNK // 512), CHUNK, new[:immediate])
    session.socket.sendall(with_segment(command, 2, struct.pack(">I", CHUNK + spare)))

    r2t, _ = session.receive()
    assert r2t[0] == R2T and struct.unpack(">III", r2t[36:]) == (0, immediate, CHUNK - immediate), r2t
    header = struct.pack(">BBxxI16s16xI4x", DATA_OUT, FINAL, CHUNK - immediate, r2t[8:24], immediate)
    session.socket.sendall(header + new[immediate:])

    header, difference = session.receive()
    assert header[:2] == bytes([DATA_IN, FINAL]) and header[36:40] == struct.pack(">I", 1), header
    assert difference == bytes(one ^ other for one, other in zip(old, new))
    header, _ = session.receive()
    assert header[:4] == bytes([RESPONSE, FINAL | READ_UNDERFLOW, 0, 0]), header
    assert struct.unpack(">III", header[36:]) == (2, spare, 0), header
    session.start_read(0, CHUNK)
    assert session.finish() == new


def extended_cdb(session: Session) -> None:
    """No virtual disk has a command this long."""
    cdb = struct.pack(">B6xBH22x", 0x7F, 24, 0xFFFF)
    session.socket.sendall(with_segment(session.command(0, cdb[:16]), 1, cdb[16:]))
    header, data = session.receive()
    assert header[0] == RESPONSE and header[3] == 2 and data[4] == 5, (header, data)


if __name__ == "__main__":
    shared = Session()
    extended_cdb(shared)
    exchange_blocks(shared)
