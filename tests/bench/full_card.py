"""A very large card that is full of photos, as a sparse image."""

import array
import io
import os
import struct
import subprocess
from pathlib import Path

from PIL import Image

SECTOR = 4096
CLUSTER = 128 << 10
PHOTO_CLUSTERS = 32
PHOTOS_IN_A_FOLDER = 999
ROOT = 2
END_OF_CHAIN = 0x0FFFFFFF
FOLDER, ARCHIVE = 0x10, 0x20
DATE = (2021 - 1980) << 9 | 6 << 5 | 12


def entry(name: str, attributes: int, cluster: int, size: int = 0) -> bytes:
    return struct.pack("<11sB8xH2xHHI", name.ljust(11).encode(), attributes, cluster >> 16, DATE, cluster & 0xFFFF, size)


def make_full_card(path: Path, size: int) -> int:
    """FAT32. Each file of 4 MiB is a small JPEG and then a hole. Returns how many there are."""
    photo = io.BytesIO()
    Image.linear_gradient("L").resize((64, 64)).save(photo, "JPEG")
    path.write_bytes(b"")
    os.truncate(path, size)
    subprocess.run(["mkfs.fat", "--invariant", "-F", "32", "-S", str(SECTOR), "-s", str(CLUSTER // SECTOR), path],
                   check=True, stdout=subprocess.DEVNULL)
    with path.open("r+b", buffering=0) as image:
        boot = image.read(SECTOR)
        reserved, tables = struct.unpack_from("<HB", boot, 14)
        table_size = SECTOR * struct.unpack_from("<I", boot, 36)[0]
        heap = SECTOR * reserved + tables * table_size

        def write(cluster: int, data: bytes) -> None:
            os.pwrite(image.fileno(), data, heap + (cluster - ROOT) * CLUSTER)

        table = array.array("I", [0x0FFFFFF8, END_OF_CHAIN, END_OF_CHAIN])

        def allocate(clusters: int) -> int:
            first = len(table)
            table.extend([*range(first + 1, first + clusters), END_OF_CHAIN])
            return first

        folders = ((size - heap) // CLUSTER - 2) // (1 + PHOTOS_IN_A_FOLDER * PHOTO_CLUSTERS)
        root = []
        for number in range(folders):
            folder = allocate(1)
            root.append(entry(f"{100 + number}PHOTO", FOLDER, folder))
            entries = [entry(".", FOLDER, folder), entry("..", FOLDER, 0)]
            for shot in range(PHOTOS_IN_A_FOLDER):
                first = allocate(PHOTO_CLUSTERS)
                entries.append(entry(f"IMG_{shot:04}JPG", ARCHIVE, first, PHOTO_CLUSTERS * CLUSTER))
                write(first, photo.getvalue())
            write(folder, b"".join(entries))
        write(ROOT, b"".join(root))
        for copy in range(tables):
            os.pwrite(image.fileno(), table.tobytes(), SECTOR * reserved + copy * table_size)
        # The count of free clusters is now unknown.
        os.pwrite(image.fileno(), b"\xff" * 8, SECTOR + 488)
    return folders * PHOTOS_IN_A_FOLDER
