"""Speed and peak memory of the whole `pvqcv detect` command: python scripts/benchmark_command.py vtest.avi

Needs ffmpeg, which enlarges the start of the video to 1080p H.264, and Linux for the memory figure.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHORT_FRAMES, LONG_LOOPS = 100, 10


def measure(video: Path, options: str, folder: Path) -> tuple[int, float, float]:
    """Frames, frames per second and peak resident megabytes, from the process's start to its end."""
    records = folder / "found.jsonl"
    command = [sys.executable, "-m", "pvqcv", "detect", str(video), "--json", str(records)]
    command += [str(folder / word) if word.endswith(".mp4") else word for word in options.split()]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    frames = len(records.read_text().splitlines())
    return frames, frames / seconds, usage.ru_maxrss * 1024 / 1e6


def make_1080p(video: Path, folder: Path) -> tuple[Path, Path]:
    short, long = folder / "1080p.mp4", folder / "1080p-long.mp4"
    ffmpeg = ["ffmpeg", "-nostdin", "-v", "error"]
    encoding = f"-frames:v {SHORT_FRAMES} -vf scale=1920:-2,crop=1920:1080,setsar=1 -preset veryfast".split()
    subprocess.run([*ffmpeg, "-i", str(video), *encoding, str(short)], check=True)
    looping = ["-stream_loop", str(LONG_LOOPS - 1), "-i", str(short), "-c", "copy"]
    subprocess.run([*ffmpeg, *looping, str(long)], check=True)
    return short, long


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("--size", choices=["original", "1080p"], default="original")
    parser.add_argument("--model", default="default")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        videos, heights = [arguments.video], ["", "--min-height 48"]
        if arguments.size == "1080p":
            videos, heights = list(make_1080p(arguments.video, folder)), [""]
        print("| input | frames | options | frames per second | peak memory |\n|---|---|---|---|---|")
        for video in videos:
            for options in (f"{h} {o}".strip() for h in heights for o in ("", "--output copy.mp4")):
                runs = [
                    measure(video, f"--model {arguments.model} {options}", folder)
                    for _ in range(arguments.runs)
                ]
                frames, rates, peaks = zip(*runs, strict=True)
                rate, peak = statistics.median(rates), max(peaks)
                print(f"| {video.name} | {frames[0]} | {options} | {rate:.0f} | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
