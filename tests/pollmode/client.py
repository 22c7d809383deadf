# SPDX-License-Identifier: GPL-2.0
"""client.py CASE [ARGUMENT]: the steps of daemon.sh that need an initiator or a control client of their own."""

import os
import signal
import socket
import struct
import sys
import time
from pathlib import Path

from libiscsi import DATA_IN, DATA_OUT, Initiator, Lost

CONFLICT = 0x18
KEY = 0x1122334455667788
SECTOR = 512


def log_in(name):
    initiator = Initiator(f"iqn.2026-01.org.example:{name}")
    initiator.take_attentions(0)
    return initiator


def write_sector(initiator, byte):
    return initiator.command(0, struct.pack(">BxIxHx", 0x2A, 100000, 1), DATA_OUT, bytes([byte]) * SECTOR)


def reserve():
    holder = log_in("holder")
    register, reserve_action, write_exclusive, aptpl = 0, 1, 1, 1
    for action, keys in (register, (0, KEY, aptpl)), (reserve_action, (KEY, 0, 0)):
        cdb = struct.pack(">BBB2xIx", 0x5F, action, write_exclusive, 24)
        holder.insist(lambda: holder.command(0, cdb, DATA_OUT, struct.pack(">QQ4xB3x", *keys)))
    holder.insist(lambda: write_sector(holder, 0x5A))


def reserved():
    other = log_in("other")
    reply = other.insist(lambda: other.command(0, struct.pack(">BB5xHx", 0x5E, 1, 24), DATA_IN, bytes(24)))
    assert struct.unpack_from(">4xIQ", reply.buffer.raw) == (16, KEY), reply.buffer.raw
    refused = write_sector(other, 1)
    other.wait(refused)
    assert refused.status == CONFLICT, refused
    read = other.insist(lambda: other.command(0, struct.pack(">BxIxHx", 0x28, 100000, 1), DATA_IN, bytes(SECTOR)))
    assert read.buffer.raw == b"\x5a" * SECTOR
    holder = log_in("holder")
    holder.insist(lambda: write_sector(holder, 2))


def sleep(pid):
    cores = [task for task in Path(f"/proc/{pid}/task").iterdir() if "scst_poll/" in (task / "comm").read_text()]
    assert cores

    def activity():
        return [[line for line in (core / "status").read_text().splitlines() if "ctxt" in line or "State" in line]
                for core in cores]

    def await_sleep():
        for _ in range(100):
            before = activity()
            time.sleep(0.2)
            if before == activity() and all("sleeping" in core[0] for core in before):
                return before
        raise AssertionError(f"a core is never idle: {activity()}")

    await_sleep()
    hosts = [log_in(f"host{number}") for number in range(len(cores))]
    asleep = await_sleep()
    for host in hosts:
        host.take_attentions(1)
    assert all(before != after for before, after in zip(asleep, await_sleep()))


def load(pid):
    host = log_in("holder")
    cdb = struct.pack(">BxIxHx", 0x2A, 0, 128)
    try:
        for turn in range(20000):
            writes = [host.command(0, cdb, DATA_OUT, bytes(128 * SECTOR)) for _ in range(16)]
            host.send()
            if turn == 10:
                os.kill(int(pid), signal.SIGTERM)
            host.wait(*writes)
    except Lost:
        assert turn >= 10
        return
    raise AssertionError("the target goes on")


def protocol(path):
    def connect():
        link = socket.socket(socket.AF_UNIX)
        link.settimeout(60)
        link.connect(path)
        return link

    def exchange(request):
        with connect() as link:
            link.sendall(request)
            link.shutdown(socket.SHUT_WR)
            return link.makefile("rb").read()

    hello, welcome = b"5 1\nhello1", b"1\n0"
    lun = f"targets/iscsi/{os.environ['IQN']}/luns/0".encode()
    version_1 = {
        b"4 22\nreaddevices/disk/blocksize": b"1 4\n0512\n",
        b"4 12\nfinddevices/disk": b"1 4 1\n0diskd",
        b"4 8\nfindsetup_id": b"1 8 3\n0setup_id420",
        b"4 7\nlistdevices": b"1 4 1 4 1\n0diskdnulld",
        b"4 %d\nlink%s/device" % (len(lun) + 7, lun): b"1 27\n0../../../../../devices/disk",
        b"4 %d\nfind%s/device/size" % (len(lun) + 12, lun): b"1 4 3\n0size292",
        b"5 8 1\nwritesetup_id0": b"1\n0",
        b"4\nlock": b"1\n0",
        b"4 13\nread../etc/passwd": b"1 12\n2no such file",
        b"4 9\nreadsetup_id\0": b"2 25\n22the path holds a NUL byte",
        b"4\nread": b"2 15\n95unknown request",
    }
    for request, reply in version_1.items():
        assert exchange(hello + request) == welcome + reply, (request, exchange(hello + request))
    for stranger in b"5 1\nhello2", b"4 1\nlist.":
        assert b"version 1" in exchange(stranger)
    for garbage in b"\n", b"x\n", b"-1\n", b"99999999999999999999999\n", b"2000000\n", b"5 1\nhel":
        assert exchange(garbage) == b"", garbage

    with connect() as first:
        first.sendall(hello + b"4\nlock")
        assert first.makefile("rb").read(6) == 2 * welcome
        assert b"another connection has the lock" in exchange(hello + b"4\nlock")
    crowd = [connect() for _ in range(64)]
    with connect() as surplus:
        assert b"64 connections" in surplus.recv(100)
    for link in crowd:
        link.close()


globals()[sys.argv[1]](*sys.argv[2:])
