#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""Measures the poll-mode target on this host's loopback. Documentation/pollmode.md has the method."""

import argparse
import contextlib
import os
import re
import socket
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator

IQN = "iqn.2026-01.org.example:target"
CONFIGURATION = f"""HANDLER vdisk_nullio {{
DEVICE null
}}
TARGET_DRIVER iscsi {{
enabled 1
TARGET {IQN} {{
enabled 1
LUN 1 null
}}
}}
"""
INITIATOR_CPU, TARGET_CPU = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))


def output_of(*command: object, **options) -> str:
    return subprocess.run([str(word) for word in command], check=True, text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, timeout=300, **options).stdout


def free_portal() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


def retry(step: Callable[[], object]) -> None:
    for _ in range(100):
        with contextlib.suppress(subprocess.CalledProcessError):
            step()
            return
        time.sleep(0.1)
    step()


@contextlib.contextmanager
def running(*command: object, **options) -> Iterator[None]:
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
                          **options) as process:
        try:
            yield
        finally:
            process.kill()


@contextlib.contextmanager
def polld(build: Path, work: Path) -> Iterator[str]:
    portal = free_portal()
    (work / "scst.conf").write_text(CONFIGURATION)
    with running(build / "sbin/scst-polld", "-c", f"{1 << TARGET_CPU:x}", "--config", work / "scst.conf",
                 "--portal", portal, "--state-dir", work / "polld"):
        yield portal


@contextlib.contextmanager
def tgt(work: Path) -> Iterator[str]:
    """Only unpacked, since installing the package would start it on every address."""
    output_of("apt-get", "download", "tgt", cwd=work)
    output_of("dpkg-deb", "-x", next(work.glob("tgt_*.deb")), work / "tgt")
    portal, programs = free_portal(), work / "tgt/usr/sbin"
    environment = {**os.environ, "TGT_IPC_SOCKET": str(work / "tgt.socket")}

    def tell(words: str) -> None:
        output_of(programs / "tgtadm", "--lld", "iscsi", *words.split(), env=environment)

    with running("taskset", "-c", TARGET_CPU, programs / "tgtd", "-f", "--iscsi", f"portal={portal}", env=environment):
        retry(lambda: tell(f"--op new --mode target --tid 1 -T {IQN}"))
        tell("--op new --mode logicalunit --tid 1 --lun 1 --bstype null -b /dev/null")
        tell("--op bind --mode target --tid 1 -I 127.0.0.1")
        yield portal


def read_rate(portal: str, depth: int, seconds: int) -> float:
    url = f"iscsi://{portal}/{IQN}/1"
    retry(lambda: output_of("iscsi-inq", url))
    report = output_of("taskset", "-c", INITIATOR_CPU, "iscsi-perf", "-r", "-b", 8, "-m", depth, "-t", seconds, url)
    return float(re.findall(r"iops average (\d+)", report)[-1])


def verdict(ratios: list[float], goal: float) -> str:
    ratio = statistics.median(ratios)
    outcome = "met" if ratio >= goal else "MISSED"
    return f"{ratio:.2f} ({min(ratios):.2f} to {max(ratios):.2f}); the goal of {goal} is {outcome}"


def compare_with_tgt(build: Path, work: Path, rounds: int, seconds: int) -> None:
    with polld(build, work) as ours, tgt(work) as theirs:
        deep, single = ([[read_rate(portal, depth, seconds) for portal in (ours, theirs)] for _ in range(rounds)]
                        for depth in (32, 1))
    print("| iSCSI, 4K null reads | scst-polld | tgt |\n|---|---|---|")
    print("| IOPS at depth 32 |", *(f"{statistics.median(rates):,.0f} |" for rates in zip(*deep)))
    print("| Microseconds at depth 1 |", *(f"{1e6 / statistics.median(rates):.1f} |" for rates in zip(*single)))
    print("\nTimes tgt's IOPS:", verdict([mine / other for mine, other in deep], 2.3), end="\n\n")


def loop_command(build: Path, work: Path, handler: str, reads: int, cores: list[int]) -> list[object]:
    mask = 1 << TARGET_CPU | (max(cores) > 1) << INITIATOR_CPU
    return [build / "bench/loop_reads", f"{mask:x}", work / "loop", handler, reads, *cores]


def count_instructions(build: Path, work: Path) -> None:
    # Cachegrind counts each byte of a "rep stosb" as an instruction, so the C library is told to use its vector loops.
    tunables = ":".join(f"glibc.cpu.x86_rep_{kind}_threshold=1000000" for kind in ("stosb", "movsb"))

    def total(handler: str, reads: int) -> int:
        report = output_of("valgrind", "--tool=cachegrind", "--cache-sim=no", f"--cachegrind-out-file={work}/counts",
                           *loop_command(build, work, handler, reads, [1]),
                           env={**os.environ, "GLIBC_TUNABLES": tunables})
        return int(re.findall(r"I +refs: +([\d,]+)", report)[-1].replace(",", ""))

    cost = (total("vdisk_nullio", 220_000) - total("vdisk_nullio", 20_000)) / 200_000
    print(f"Instructions for a 4K null read through the loop port: {cost:,.0f};",
          f"the goal of 1,000 is {'met' if cost <= 1000 else 'MISSED'}\n")


def compare_cores(build: Path, work: Path, rounds: int, seconds: int) -> None:
    report = output_of(*loop_command(build, work, "vdisk_nullio", seconds * 2_000_000, [1, 2] * rounds))
    rows = [[float(rate) for rate in line.split()] for line in report.splitlines() if line[:1].isdigit()]
    one, two = [row[0] for row in rows[0::2]], [sum(row) for row in rows[1::2]]
    print(f"Loop port, IOPS per core: {statistics.median(one):,.0f} on one, {statistics.median(two) / 2:,.0f} on two")
    print("Two cores over one:", verdict([both / alone for both, alone in zip(two, one)], 1.8))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("parts", nargs="*", help="any of iscsi, instructions and cores")
    arguments = parser.parse_args()
    parts = arguments.parts or ["iscsi", "instructions", "cores"]
    if INITIATOR_CPU == TARGET_CPU:
        parser.error("two CPUs are needed")
    with tempfile.TemporaryDirectory() as directory:
        build, work = arguments.build.resolve(), Path(directory)
        if "iscsi" in parts:
            compare_with_tgt(build, work, arguments.rounds, arguments.seconds)
        if "instructions" in parts:
            count_instructions(build, work)
        if "cores" in parts:
            compare_cores(build, work, arguments.rounds, arguments.seconds)


main()
