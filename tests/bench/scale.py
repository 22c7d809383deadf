#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""Prints how scstxx fares with slow stores, many LUNs and sessions, digests, caps and a daemon like upstream's."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Iterator

import profiles

HERE = Path(__file__).resolve().parent
MODULES = {"scst", "scst_vdisk", "iscsi_scst", "scst_user"}
UPSTREAM_DAEMON = 53.0  # Recorded for SCST 3.11.0-pre with its fileio_tgt, on Linux 6.1.

Figures = dict[str, int]
Rows = Iterator[tuple[str, str, str]]  # what, the figure, the goal


def goal(text: str, met: bool) -> str:
    return f"{text}: {'met' if met else 'MISSED'}"


def cost(iops: int) -> float:
    """In thousands of instructions."""
    return 1e6 / iops


def functions(out: Path, part: str, name: str) -> Counter[tuple[str, str]]:
    return profiles.count_by_function(out / f"{name}.counts", out / f"{part}.symbols")


def latency(figures: Figures, _out: Path) -> Rows:
    stores = {"block": "vdisk_blockio", "stacked": "vdisk_blockio on device-mapper", "file": "vdisk_fileio"}
    for store, name in stores.items():
        for depth in 32, 128:
            remote, local = (figures[f"{side}-{store}-{depth}"] for side in ("remote", "local"))
            yield (f"20 ms store, {name}, depth {depth}", f"{remote / local:.1%} ({remote:,} of {local:,} IOPS)",
                   goal("90% of local", remote >= 0.9 * local))


def crowd(figures: Figures, out: Path) -> Rows:
    alone, crowded = cost(figures["alone"]), cost(figures["crowded"])
    yield ("4K read beside 1,000 LUNs and 256 idle sessions",
           f"{crowded / alone - 1:+.1%} ({crowded:.1f} against {alone:.1f})", goal("5% more", crowded <= 1.05 * alone))
    for name, before, after, count, limit in [
        ("an idle file LUN", "before-luns", "luns", 999, 32),
        ("an idle session with one LUN", "one-lun", "one-lun-sessions", 256, 256),
        ("an idle session with 1,000 LUNs", "before-sessions", "sessions", 256, 256),
    ]:
        kib = (figures[f"memory-{after}"] - figures[f"memory-{before}"]) / count
        yield f"Memory of {name}", f"{kib:.1f} KiB", goal(f"{limit} KiB", kib <= limit)
    few, many = figures["threads-one-lun"], figures["threads-sessions"]
    yield ("Kernel threads, before and after those LUNs and sessions",
           f"{few} and {many}; shared workers {figures['workers-one-lun']} and {figures['workers-sessions']}",
           goal("no more", many <= few))
    for name, sessions in ("idle-luns", "no session"), ("idle-sessions", "256 sessions, which are pinged"):
        ours = Counter({key: count for key, count in functions(out, "crowd", name).items() if key[0] in MODULES})
        for (module, function), count in ours.most_common(3):
            print(f"{name}: {count:,} in {function} [{module}]", file=sys.stderr)
        yield (f"Our modules in an idle minute: 1,000 LUNs, {sessions}", f"{ours.total():,} instructions",
               goal("none", not ours) if name == "idle-luns" else "-")


def digests(figures: Figures, out: Path) -> Rows:
    for kib, depth in (4, 32), (256, 8):
        plain, checked = cost(figures[f"None-{kib}"]), cost(figures[f"CRC32C-{kib}"])
        yield (f"Both digests at both ends, read {kib}K, depth {depth}",
               f"{checked / plain - 1:+.0%} ({checked:.1f} against {plain:.1f})", "-")
    counts = functions(out, "digests", "CRC32C-256")
    fast = sum(count for (module, _), count in counts.items() if module == "crc32c_intel")
    slow = sum(count for (_, name), count in counts.items() if re.match(r"__crc32c_le|crc32_body", name))
    yield ("CRC32C instructions that ran in the accelerated code", f"{fast / max(fast + slow, 1):.0%}",
           goal("all", fast > 1000 * slow))


def caps(figures: Figures, _out: Path) -> Rows:
    for owner in "group", "device":
        for kind in "iops", "bandwidth":
            shares = []
            for size in 512, 4096, 65536, 1 << 20:
                cap = 40 * size if kind == "iops" else (512 if size < 65536 else 16384) << 10
                shares.append(figures[f"{owner}-{kind}-{size}"] / cap)
            yield (f"A {owner}'s cap on {kind}, at 512 B, 4K, 64K and 1M",
                   ", ".join(f"{share:.1%}" for share in shares),
                   goal("within 5%", all(abs(share - 1) <= 0.05 for share in shares)))
    alone, beside = figures["neighbour-alone"], figures["neighbour-beside"]
    yield ("Another initiator on the LUN, beside one held to 200 IOPS",
           f"{beside / alone:.1%} ({beside:,} of {alone:,} IOPS); the capped one got {figures['beside'] / 4096:.0f}",
           goal("95%", beside >= 0.95 * alone))


def daemon(figures: Figures, _out: Path) -> Rows:
    ours = cost(figures["daemon"])
    yield ("4K read through a daemon like upstream's",
           f"{UPSTREAM_DAEMON / ours:.2f}x cheaper ({ours:.1f} against {UPSTREAM_DAEMON}, recorded)",
           goal("1.3x", UPSTREAM_DAEMON / ours >= 1.3))


# The crowd is first, since workers that the other parts leave behind would end while its memory is counted.
PARTS = {part.__name__: part for part in (crowd, latency, digests, caps, daemon)}


def measure(kernel: str, parts: list[str], out: Path) -> Figures:
    options = ["-i", "-k", kernel, "-o", str(out), "-w", str(HERE / "with-profiler")]
    command = [str(HERE.parents[1] / "scripts/vm-run"), *options, str(HERE / "scale.sh"), *parts]
    figures = {}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, errors="replace") as guest:
        for line in guest.stdout or []:
            if match := re.fullmatch(r"figure (\S+) (\d+)\n", line):
                figures[match[1]] = int(match[2])
            print(line, end="", file=sys.stderr)
    if guest.returncode != 0:
        sys.exit("The run failed.")
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--kernel", default="6.1", choices=["6.1", "6.12"])
    parser.add_argument("--daemon", required=True, help="the program built from threaded_daemon.cpp")
    options = parser.parse_args()
    parts = options.parts or list(PARTS)
    if not set(parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")

    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        shutil.copy(options.daemon, out / "threaded_daemon")
        figures = measure(options.kernel, parts, out)
        rows = [row for part in parts for row in PARTS[part](figures, out)]
    print("\nCosts are thousands of guest instructions for one I/O.\n\n| What | Figure | Goal |\n|---|---|---|")
    for row in rows:
        print("| " + " | ".join(row) + " |")


if __name__ == "__main__":
    main()
