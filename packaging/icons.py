"""The program's icon, in the form that Windows wants."""

import struct
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QSize
from PySide6.QtGui import QImageReader, QImageWriter

from msevo_resources import ICON

_SIZES = (16, 24, 32, 48, 64, 256)


def write_ico(path: Path) -> Path:
    """Qt's own writer would store one size only."""
    images = [_png(size) for size in _SIZES]
    header, offset = struct.pack("<3H", 0, 1, len(images)), 6 + 16 * len(images)
    for size, image in zip(_SIZES, images, strict=True):
        header += struct.pack("<4B2H2I", size % 256, size % 256, 0, 0, 1, 32, len(image), offset)
        offset += len(image)
    path.write_bytes(header + b"".join(images))
    return path


def _png(size: int) -> bytes:
    reader, buffer = QImageReader(str(ICON)), QBuffer()
    reader.setScaledSize(QSize(size, size))
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if not QImageWriter(buffer, b"png").write(reader.read()):
        raise OSError(f"{ICON.name} cannot be drawn: {reader.errorString()}")
    return bytes(buffer.data().data())
