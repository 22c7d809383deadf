#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""initiators.py TEST [NUMBER]: libiscsi sessions with both servers of a pair."""
import contextlib
import os
import statistics
import struct
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from libiscsi import COMPLETE, DATA_IN, DATA_OUT, GOOD, LUN_RESET, Initiator

CONFLICT, MISCOMPARE, NOT_READY = 0x18, 0x0E, 2
REGISTER, RESERVE, RELEASE, CLEAR, PREEMPT, PREEMPT_AND_ABORT, REGISTER_ANYWAY = range(7)
WRITE_EXCLUSIVE, REGISTRANTS_ONLY = 1, 5
PERSIST, ALL_PORTS = 1, 4
SECTOR = 512
IQN = os.environ["IQN"]


class Path(Initiator):
    def __init__(self, name, node):
        os.environ.update(IQN=f"{IQN}-{node}", PORTAL=f"10.0.1.{node}")
        super().__init__(f"{os.environ['INITIATOR']}-{name}")
        self.take_attentions(0)

    def run(self, request):
        self.wait(request)
        return request

    def start_change(self, action, key, other_key=0, kind=0, flags=0):
        parameters = struct.pack(">QQ4xB3x", key, other_key, flags)
        return self.command(0, struct.pack(">BBB2xIx", 0x5F, action, kind, len(parameters)), DATA_OUT, parameters)

    def change(self, *arguments, **options):
        self.insist(lambda: self.start_change(*arguments, **options))

    def report(self, action):
        data = self.insist(lambda: self.command(0, struct.pack(">BB5xHx", 0x5E, action, 256), DATA_IN, bytes(256)))
        return data.buffer.raw[8:][:struct.unpack_from(">I", data.buffer.raw, 4)[0]]

    def registered(self):
        return [key for key, in struct.iter_unpack(">Q", self.report(0))]

    def holder(self):
        return self.report(1) and struct.unpack_from(">Q", self.report(1))[0]

    def try_write(self):
        return self.run(self.command(0, struct.pack(">BxIxHx", 0x2A, 100, 1), DATA_OUT, bytes(SECTOR)))

    def counter(self):
        block = self.insist(lambda: self.command(0, struct.pack(">BxIxHx", 0x28, 0, 1), DATA_IN, bytes(SECTOR)))
        return struct.unpack_from(">Q", block.buffer.raw)[0]

    def increment(self, value):
        blocks = struct.pack(">Q504xQ504x", value, value + 1)
        request = self.run(self.command(0, struct.pack(">BxQI2x", 0x89, 0, 1), DATA_OUT, blocks))
        assert request.status == GOOD or request.sense[0] == MISCOMPARE, request
        return request.status == GOOD


def both(name):
    return [Path(name, node) for node in (1, 2)]


def preempt():
    winner, loser = both("winner"), both("loser")
    for key in range(1, 11):
        winner[key % 2].change(REGISTER_ANYWAY, 0, key, flags=ALL_PORTS)
        assert loser[1 - key % 2].registered() == [key, key]
    loser[1].change(REGISTER, 0, 99, flags=ALL_PORTS)
    loser[1].change(RESERVE, 99, kind=REGISTRANTS_ONLY)
    assert [path.try_write().status for path in loser] == [GOOD, GOOD]
    winner[0].change(PREEMPT_AND_ABORT, 10, 99, REGISTRANTS_ONLY)
    for path in loser:
        assert path.try_write().status == CONFLICT
        assert path.run(path.command(0, bytes(6))).sense == (6, 0x2A05)
    assert [path.try_write().status for path in winner] == [GOOD, GOOD]
    winner[1].change(CLEAR, 10)


def reset():
    holder, stranger = Path("holder", 2), Path("stranger", 1)
    holder.insist(lambda: holder.command(0, b"\x16" + bytes(5)))
    assert (holder.try_write().status, stranger.try_write().status) == (GOOD, CONFLICT)
    assert stranger.run(stranger.manage(LUN_RESET, 0)).status == COMPLETE
    for path in holder, stranger:
        assert path.try_write().sense == (6, 0x2903)
        assert path.try_write().status == GOOD


def intrude():
    stranger = Path("stranger", 1)
    assert stranger.try_write().status == CONFLICT
    stranger.change(REGISTER, 0, 0xB, flags=PERSIST)


def add(path, count):
    collisions = 0
    while count:
        won = path.increment(path.counter())
        count -= won
        collisions += not won
    return collisions


def count(each):
    watcher = Path("watcher", 1)
    before = watcher.counter()
    with ThreadPoolExecutor(2) as pool:
        collisions = sum(pool.map(add, both("counter"), (each, each)))
    assert watcher.counter() == before + 2 * each, (before, watcher.counter())
    assert collisions > 0, "the two never met"


def tell_scenario(word):
    """Waits until it has done what the word asks for."""
    with open(word, "w"):
        pass
    while os.path.exists(word):
        time.sleep(0.1)


def split():
    left, right, writer = Path("left", 1), Path("right", 2), Path("writer", 2)
    left.change(REGISTER, 0, 1)
    right.change(REGISTER, 0, 2)
    tell_scenario("cut")
    rivals = [path.start_change(RESERVE, key, kind=WRITE_EXCLUSIVE) for path, key in ((left, 1), (right, 2))]
    left.send()
    right.send()
    tell_scenario("stopped")
    refused = writer.try_write()
    assert refused.sense[0] == NOT_READY, refused
    left.wait(rivals[0])
    right.wait(rivals[1])
    assert GOOD not in [rival.status for rival in rivals], rivals
    tell_scenario("fence")
    left.change(RESERVE, 1, kind=WRITE_EXCLUSIVE)
    assert left.holder() == 1


def linger():
    with contextlib.closing(Path("idle", 1)):
        tell_scenario("lingering")


def median_ms(step, rounds=100):
    times = []
    for number in range(rounds):
        began = time.monotonic()
        step(number)
        times.append(time.monotonic() - began)
    return f"{statistics.median(times) * 1000:.1f}"


def measure():
    paths = both("meter")
    here, value = paths[0], paths[0].counter()

    def increment(path):
        nonlocal value
        assert path.increment(value)
        value += 1

    def take_turns(_):
        increment(paths[1])
        increment(here)

    print("write", median_ms(lambda _: here.try_write()),
          "register", median_ms(lambda key: here.change(REGISTER_ANYWAY, 0, key + 1)),
          "compare-and-write", median_ms(lambda _: increment(here)),
          "one-through-each", median_ms(take_turns))
    here.change(REGISTER_ANYWAY, 0, 0)


globals()[sys.argv[1]](*map(int, sys.argv[2:]))
