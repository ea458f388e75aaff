"""Speed, CPU time and memory of whole commands: python scripts/benchmark_command.py vtest.avi STREET

Needs Linux, and ffmpeg to make the other videos, which are kept for the next run.
"""

import argparse
import compileall
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import av

import pvqcv

DECODE = "import av, sys\nfor _ in av.open(sys.argv[1]).decode(video=0): pass"
TO_1080P = "scale=1920:-2,crop=1920:1080,setsar=1"
STILL_FRAMES = 400  # under a minute, and not looped: that would be a frozen picture
NOISY_STILL = (
    f"trim=end_frame=1,{{}},loop={STILL_FRAMES - 1}:1,setpts=N/10/TB,format=yuv420p,noise=alls=6:allf=t"
)
# Capped as a camera's is. Noise would otherwise make decoding slow, and every ratio to it look good.
ENCODING = "-c:v libx264 -preset veryfast -pix_fmt yuv420p -maxrate 4M -bufsize 4M"


class Case(NamedTuple):
    video: str
    command: str  # of pvqcv, without its source; or empty, for PyAV's decoding alone
    cores: int = 1


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


COUNT = "count --line 0.5,0,0.5,1"
CASES = [
    Case("1080p", ""),
    Case("1080p", "detect"),
    Case("1080p", COUNT),
    Case("1080p", COUNT, cores=2),
    Case("1080p", f"{COUNT} --output copy.mp4", cores=2),
    Case("Rundle", ""),
    Case("Rundle", COUNT),
    Case("noisy still, 1080p", ""),
    Case("noisy still, 1080p", COUNT),
    Case("one frame", COUNT),
]


def cached(folder: Path, source: Path, before: str, after: str) -> Path:
    """What ffmpeg makes of a video, or of a folder of frames, with these input and output options."""
    recipe = f"{source.resolve()} {source.stat().st_size} {before} {after}"
    path = folder / f"{hashlib.sha256(recipe.encode()).hexdigest()[:16]}.mp4"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial.mp4")
        pattern = source / "%06d.jpg" if source.is_dir() else source
        ffmpeg = ["ffmpeg", "-nostdin", "-v", "error", "-y", *before.split(), "-i", str(pattern)]
        subprocess.run([*ffmpeg, "-an", *after.split(), str(partial)], check=True)
        partial.replace(path)
    return path


def encoded(folder: Path, source: Path, filters: str, loops: int = 1) -> Path:
    path = cached(folder, source, "", f"-vf {filters} {ENCODING}")
    return path if loops == 1 else cached(folder, path, f"-stream_loop {loops - 1}", "-c copy")


def frame_count(video: Path) -> int:
    with av.open(str(video)) as container:
        return container.streams.video[0].frames


def measure(case: Case, video: Path, model: str) -> Cost:
    """From the process's start to its end."""
    cores = sorted(os.sched_getaffinity(0))[: case.cores]
    arguments = ["-c", DECODE]
    if case.command:
        arguments = ["-m", "pvqcv", *case.command.split(), "--model", model, "--json", "results.json"]
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments, str(video.resolve())],
            cwd=folder,
            stdout=log,
            stderr=log,
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(f"{case} failed:\n{log.read()}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)


def print_speed(video: Path, street: Path, cache: Path, model: str, runs: int) -> None:
    videos = {
        "1080p": encoded(cache, video, TO_1080P),
        "noisy still, 1080p": encoded(cache, video, NOISY_STILL.format(TO_1080P)),
        "Rundle": cached(cache, street, "-framerate 30", ENCODING),
        "one frame": encoded(cache, video, "trim=end_frame=1"),
    }
    cases = [case for case in CASES if case.cores <= len(os.sched_getaffinity(0))]
    rounds = [[measure(case, videos[case.video], model) for case in cases] for _ in range(runs)]
    best = {case: min(costs) for case, *costs in zip(cases, *rounds, strict=True)}

    print("| video | command | cores | seconds | frames per second | CPU time over decoding | peak memory |")
    print("|---|---|---|---|---|---|---|")
    for case, cost in best.items():
        command = f"`{case.command.replace(COUNT, 'count')}`" if case.command else "decoding alone"
        decoding = best.get(Case(case.video, ""))
        ratio = f"{cost.cpu_seconds / decoding.cpu_seconds:.2f}x" if decoding else ""
        print(
            f"| {case.video} | {command} | {case.cores} | {cost.seconds:.2f} "
            f"| {frame_count(videos[case.video]) / cost.seconds:.0f} | {ratio} | {cost.megabytes:.0f} MB |"
        )


def print_memory(video: Path, cache: Path, model: str) -> None:
    """On a small, busy part of the picture, so that 100,000 frames take only minutes."""
    case = Case("", "count --line 80,0,80,160 --zone 0,0,80,0,80,160,0,160 --events events.csv")
    print("| frames | peak memory of `pvqcv count` |\n|---|---|")
    for loops in (2, 200):
        looped = encoded(cache, video, "trim=end_frame=500,crop=160:160:420:140", loops)
        print(f"| {frame_count(looped):,} | {measure(case, looped, model).megabytes:.0f} MB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("video", type=Path)
    parser.add_argument("street", type=Path, help="the folder of ADL-Rundle-6's frames")
    parser.add_argument("--model", default="default")
    parser.add_argument("--runs", type=int, default=1, help="rounds of all cases; the fastest of each counts")
    parser.add_argument("--cache", type=Path, default=Path("out/benchmark"), help="for the videos")
    parser.add_argument("--memory", action="store_true", help="compare a short run with a long one instead")
    arguments = parser.parse_args()
    model = os.path.abspath(arguments.model) if os.path.isfile(arguments.model) else arguments.model
    compileall.compile_dir(Path(pvqcv.__file__).parent, quiet=1)  # as installing it does
    if arguments.memory:
        print_memory(arguments.video, arguments.cache, model)
    else:
        print_speed(arguments.video, arguments.street, arguments.cache, model, arguments.runs)


if __name__ == "__main__":
    main()
