import shlex
import shutil
import subprocess

import pytest

from tests import networks
from vodring_lab.experiment import scan_directory

ENCODINGS = {
    "front.mp4": ["-c:v", "libx264", "-preset", "ultrafast", "-pix_fmt", "yuv420p", "-qp", "16"],
    "clip.webm": ["-c:v", "libvpx", "-deadline", "realtime", "-cpu-used", "16", "-b:v", "600k"],
}
_HLS = "-hls_time 2 -hls_playlist_type vod -master_pl_name master.m3u8"
_APART = "-map 0 -hls_segment_type fmp4 -var_stream_map 'v:0,agroup:a v:1,agroup:a a:0,agroup:a'"
_DASH = "-map 0 -seg_duration 2 -adaptation_sets 'id=0,streams=v id=1,streams=a'"
PACKAGINGS = {  # ffmpeg's options, by top manifest
    "ts/master.m3u8": f"-map 0:0 -map 0:2 -map 0:1 -map 0:2 {_HLS} -var_stream_map 'v:0,a:0 v:1,a:1' ts/v%v/index.m3u8",
    "fmp4/master.m3u8": f"{_HLS} {_APART} fmp4/r%v.m3u8",
    "ranges/master.m3u8": f"{_HLS} {_APART} -hls_flags single_file ranges/r%v.m3u8",
    "template/film.mpd": f"{_DASH} -use_timeline 0 template/film.mpd",
    "timeline/film.mpd": f"{_DASH} timeline/film.mpd",
    "one/film.mpd": f"{_DASH} -single_file 1 -global_sidx 1 one/film.mpd",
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


@pytest.fixture(scope="session")
def packaged(tmp_path_factory):
    """One 12-second film with sound, in two renditions, in each of PACKAGINGS."""
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    folder, rates = tmp_path_factory.mktemp("packaged"), "-b:v:0 100k -b:v:1 400k"
    source = (
        "-f lavfi -i testsrc2=size=320x180:rate=10:duration=12 -f lavfi -i sine=duration=12 -map 0 -map 0 -map 1 "
        f"-c:v libx264 -preset ultrafast -pix_fmt yuv420p -g 10 {rates} -s:v:0 160x90 -c:a aac -b:a 32k .source.mp4"
    )
    for manifest in PACKAGINGS:
        (folder / manifest).parent.mkdir()
    for options in (source, "-i .source.mp4 " + " ".join(f"-c copy {rates} {way}" for way in PACKAGINGS.values())):
        subprocess.run(["ffmpeg", "-nostdin", "-v", "error", *shlex.split(options)], cwd=folder, check=True)
    return folder
