import shutil
import subprocess

import pytest

from tests import networks
from vodring_lab.experiment import scan_directory

ENCODINGS = {
    "front.mp4": ["-c:v", "libx264", "-preset", "ultrafast", "-pix_fmt", "yuv420p", "-qp", "16"],
    "clip.webm": ["-c:v", "libvpx", "-deadline", "realtime", "-cpu-used", "16", "-b:v", "600k"],
}
COPIES = {
    "end.mp4": [],
    "clip.mkv": [],
    "clip.mov": [],
    "stream.ts": [],
    "fragments.mp4": ["-movflags", "frag_keyframe"],
    "hls/index.m3u8": ["-hls_time", "2", "-hls_playlist_type", "vod"],
}


@pytest.fixture(autouse=True)
def warnings_at_start(monkeypatch):
    """These networks start as `vodring up` does, which warns of a broken title and goes on."""
    said = []
    monkeypatch.setattr(networks, "scan_directory", lambda scenario: scan_directory(scenario, said.append))
    return said


@pytest.fixture(scope="session")
def films(tmp_path_factory):
    """A folder of 12-second videos, each too large for a player to take in one gulp."""
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    folder = tmp_path_factory.mktemp("films")
    (folder / "hls").mkdir()
    source = ["-f", "lavfi", "-i", "testsrc2=size=256x144:rate=10:duration=12,noise=alls=20:allf=t", "-g", "10"]
    for name, options in ENCODINGS.items():
        front = ["-movflags", "+faststart"] if name.endswith(".mp4") else []
        subprocess.run(["ffmpeg", "-nostdin", "-v", "error", *source, *options, *front, name], cwd=folder, check=True)
    copies = [word for name, options in COPIES.items() for word in ("-c", "copy", *options, name)]
    subprocess.run(["ffmpeg", "-nostdin", "-v", "error", "-i", "front.mp4", *copies], cwd=folder, check=True)
    return folder
