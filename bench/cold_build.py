"""Times a cold build of some folders beside `peer.py`, and compares their textures."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import peer
from quality import Error, channels_of

Command = Sequence[str | Path]


@dataclass
class Run:
    seconds: float
    peak_mib: float
    """Of the largest process."""


def measure(command: Command, output: Path) -> Run:
    """Runs a command that fills `output`, from empty."""
    shutil.rmtree(output, ignore_errors=True)
    os.sync()

    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start

    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Run(seconds, usage.ru_maxrss / 1024)


def psnr_of_both(alcedo: Path, work: Path) -> tuple[float, float]:
    sources, exported = work / "sources", work / "exported.dds"
    store = ["--store", str(work / "store"), "--json"]
    listing = json.loads(subprocess.check_output([alcedo, "ls", sources, *store]))
    digests = {asset["name"]: asset["digest"] for asset in listing["assets"]}

    ours, theirs = Error(), Error()
    normals = peer.normal_maps_in(sources)
    for image in peer.images_in(sources):
        # An image that is built in several roles has no one counterpart.
        if digest := digests.get(image.relative_to(sources).as_posix()):
            subprocess.check_output([alcedo, "export", digest, "-o", exported, *store])
            channels = channels_of(exported, image in normals)
            ours.add(image, exported, channels)
            theirs.add(image, peer.output_of(image, sources, work / "peer"), channels)

    return ours.psnr, theirs.psnr


def compare(alcedo: Path, work: Path, rounds: int) -> None:
    build: Command = [alcedo, "build", work / "sources", "--store", work / "store"]
    script: Command = [sys.executable, peer.__file__, work / "sources", work / "peer"]
    contenders = {
        "peer script": (script, work / "peer"),
        "alcedo --jobs 1": ([*build, "--jobs", "1"], work / "store"),
        "alcedo --jobs 2": ([*build, "--jobs", "2"], work / "store"),
        "alcedo": (build, work / "store"),
    }

    # They take turns, so that a slow spell of the machine falls on all of them.
    runs: dict[str, list[Run]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, (command, output) in contenders.items():
            runs[name].append(measure(command, output))

    seconds = {name: statistics.median(run.seconds for run in runs[name]) for name in runs}
    ours, theirs = psnr_of_both(alcedo, work)

    print(f"\nCold build on {len(os.sched_getaffinity(0))} cores, median of {rounds}\n")
    print(f"{'':<16} {'time':>8} {'PSNR':>9} {'peak memory':>12}")
    for name in contenders:
        psnr = theirs if name == "peer script" else ours
        peak = max(run.peak_mib for run in runs[name])
        print(f"{name:<16} {seconds[name]:>6.2f} s {psnr:>6.2f} dB {peak:>8.0f} MiB")

    speed = seconds["peer script"] / seconds["alcedo"]
    scaling = seconds["alcedo --jobs 1"] / seconds["alcedo --jobs 2"]
    print(f"\nAlcedo is {speed:.2f}x as fast as the peer, at {ours - theirs:+.2f} dB.")
    print(f"Two threads are {scaling:.2f}x as fast as one.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--alcedo", type=Path, default=Path("alcedo"))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        for number, folder in enumerate(arguments.folders):
            # The peer builds no shaders, so Alcedo is not given any.
            shutil.copytree(
                folder, work / "sources" / str(number), ignore=shutil.ignore_patterns("*.hlsl")
            )

        compare(arguments.alcedo, work, arguments.rounds)


if __name__ == "__main__":
    main()
