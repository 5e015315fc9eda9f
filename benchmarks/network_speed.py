"""The default detector on 1080p, 25 fps H.264 files: CPU time against decoding, and memory."""

import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import cv2
import yaml

from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
from isolation import isolate

SECONDS = 58
# Each is enlarged, and has frames repeated or dropped so that its people keep their speed.
FOOTAGE = {
    "pets, 3 to 8 people": (DATA / "pets/vtest.avi", 7),
    "rooms_lights c2, 0 to 2 people": (DATA / "rooms_lights/c2.avi", 30),
}


def encode(source, fps, video):
    filters = f"setpts=N/{fps}/TB,scale=1920:1080,fps=25"
    codec = "-c:v", "libx264", "-preset", "veryfast", "-pix_fmt", "yuv420p"
    command = "ffmpeg", "-v", "error", "-y", "-i", source, "-vf", filters, "-t", SECONDS, *codec
    subprocess.run([*map(str, command), video], check=True)


def decoding_seconds(video):
    capture = cv2.VideoCapture(str(video), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
    start = time.process_time()
    while capture.read()[0]:
        pass
    return time.process_time() - start


def peak_megabytes(*arguments):
    """Of the largest process of a command."""
    command = [sys.executable, "-m", "camweave", *map(str, arguments)]
    peaks = []
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(OSError, IndexError):  # a process may end just now
                children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
                for pid in (run.pid, *children):
                    status = Path(f"/proc/{pid}/status").read_text()
                    peaks.append(int(status.split("VmHWM:")[1].split()[0]))
            time.sleep(0.1)
    if run.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return round(max(peaks) / 1024)


def rows(folder):
    video, site, out = folder / "door.mp4", folder / "site.yaml", folder / "out"
    cameras = {"door": {"source": video.name}}
    site.write_text(yaml.safe_dump({"detector": "nanodet", "cameras": cameras}))
    for name, (source, fps) in FOOTAGE.items():
        encode(source, fps, video)
        memory = [peak_megabytes(command, site, "--out", out) for command in ("track", "up")]
        bare, ours = decoding_seconds(video), camweave("track", site, "--out", out)
        yield name, f"{bare:.1f}", f"{ours:.1f}", f"{ours / bare:.2f}", *memory


if __name__ == "__main__":
    if not shutil.which("ffmpeg"):
        sys.exit("this benchmark needs ffmpeg, to encode its videos")
    isolate()
    cv2.setNumThreads(1)
    header = "footage", "decoding, CPU s", "track, CPU s", "ratio", "track, MB", "camera node, MB"
    with tempfile.TemporaryDirectory() as name:
        write_table("network_speed.1080p", header, rows(Path(name)))
