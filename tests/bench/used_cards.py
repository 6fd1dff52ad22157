"""Cards that a camera has lived on and that were then formatted, for the benchmark."""

import hashlib
import heapq
import io
import random
import struct
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path

from PIL import Image, ImageChops

CLUSTER = 32 << 10
SMALLEST_CARD = 2100 << 20  # for FAT32 with such clusters
SCENES = Path("/usr/share/forensics-samples/original-files")
PHOTO_SIZE = (1920, 1440)
DAYS = 4
SHARE_DELETED = 0.35  # each evening
LONGEST_BURST = 64  # clusters that one of two open files gets at a time


class Card:
    """A fresh FAT32 volume. Files take the lowest free clusters, and get no entries, as if it were formatted later."""

    def __init__(self, path: Path, size: int) -> None:
        path.write_bytes(b"")
        self.image = path.open("r+b")
        self.image.truncate(max(size, SMALLEST_CARD))
        subprocess.run(["mkfs.fat", "--invariant", "-F", "32", "-s", str(CLUSTER // 512), path], check=True,
                       stdout=subprocess.DEVNULL)
        boot = self.image.read(512)
        reserved, tables = struct.unpack_from("<HB", boot, 14)
        self.heap = 512 * (reserved + tables * struct.unpack_from("<I", boot, 36)[0])
        self.unused = 1  # the root has the first
        self.freed: list[int] = []

    def write(self, data: bytes) -> list[int]:
        clusters = []
        for at in range(0, len(data), CLUSTER):
            clusters.append(heapq.heappop(self.freed) if self.freed else self.unused)
            self.unused = max(self.unused, clusters[-1] + 1)
            self.image.seek(self.heap + clusters[-1] * CLUSTER)
            piece = data[at:at + CLUSTER]
            self.image.write(piece + bytes(-len(piece) % 512))
        return clusters

    def delete(self, clusters: list[int]) -> None:
        for cluster in clusters:
            heapq.heappush(self.freed, cluster)


def digest(pieces: Iterable[bytes]) -> str:
    total = hashlib.sha256()
    for piece in pieces:
        total.update(piece)
    return total.hexdigest()


def photos(dice: random.Random) -> Iterator[bytes]:
    """Parts of real photographs, with grain, all with the same settings."""
    scenes = [Image.open(path).convert("RGB") for path in sorted(SCENES.glob("pic*/IMG_2*.jpg"))]
    width, height = PHOTO_SIZE
    grain = Image.frombytes("L", PHOTO_SIZE, bytes(byte % 8 for byte in dice.randbytes(width * height))).convert("RGB")
    while True:
        scene = dice.choice(scenes)
        x, y = dice.randrange(scene.width - width), dice.randrange(scene.height - height)
        photo = io.BytesIO()
        ImageChops.add(scene.crop((x, y, x + width, y + height)), grain).save(photo, "JPEG", quality=94, subsampling=1)
        yield photo.getvalue()


def make_photo_card(path: Path, count: int) -> tuple[set[str], set[str]]:
    """Leaves about `count` photos. Returns the digests of those that survive, and of all that were ever written."""
    dice = random.Random(count)
    camera = photos(dice)
    card = Card(path, 0)
    live: dict[str, list[int]] = {}
    written: dict[str, list[int]] = {}
    writer: dict[int, str] = {}
    each_day = round(count / sum((1 - SHARE_DELETED) ** day for day in range(DAYS)))
    for _ in range(DAYS):
        for name in dice.sample(sorted(live), int(SHARE_DELETED * len(live))):
            card.delete(live.pop(name))
        for _ in range(each_day):
            photo = next(camera)
            name = digest([photo])
            live[name] = written[name] = card.write(photo)
            writer |= dict.fromkeys(live[name], name)
    card.image.close()
    return {name for name, clusters in written.items() if all(writer[c] == name for c in clusters)}, set(written)


def make_film(path: Path, size: int, picture: str, rate: int) -> Path:
    """Ten seconds of a pan at `rate` bits a second, over and over until there are `size` bytes."""
    clip = path.with_suffix(".clip.mp4")
    ffmpeg = ["ffmpeg", "-nostdin", "-v", "error", "-y"]
    subprocess.run([*ffmpeg, "-i", min(SCENES.glob("pic*/IMG_2*.jpg")), "-f", "lavfi", "-i", "sine", "-t", "10", "-r", "30",
                    "-vf", f"format=yuv420p,loop=-1:1,setpts=N/30/TB,crop=1280:720:2*n:n,noise=c0s=8:c0f=t,scale={picture}",
                    "-c:v", "libx264", "-preset", "veryfast", "-g", "15", "-b:v", str(rate), "-c:a", "aac", clip], check=True)
    subprocess.run([*ffmpeg, "-stream_loop", str(size // clip.stat().st_size), "-i", clip, "-c", "copy", path], check=True)
    clip.unlink()
    return path


def make_film_card(path: Path, films: list[Path], interleaved: bool) -> set[str]:
    """The films grow side by side at the same pace, or one after the other. Returns their digests."""
    dice = random.Random(0)
    sizes = {film.open("rb"): film.stat().st_size for film in films}
    card = Card(path, 2 * sum(sizes.values()))
    while growing := [film for film, size in sizes.items() if film.tell() < size]:
        film = min(growing, key=lambda film: film.tell() / sizes[film]) if interleaved else growing[0]
        card.write(film.read(dice.randint(1, LONGEST_BURST) * CLUSTER))
    card.image.close()
    for film in sizes:
        film.seek(0)
    return {digest(iter(lambda film=film: film.read(1 << 20), b"")) for film in sizes}
