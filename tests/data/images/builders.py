"""Small files for the image tests."""

import io
import zipfile

import numpy as np
from PIL import Image


def encoded(image, format="PNG", **options):
    stream = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(stream, format, **options)
    return stream.getvalue()


def flat(level, size=(16, 16)):
    return encoded(np.full((*size, 3), level, np.uint8))


def numbered(*names):
    """Uploads whose grey level is their position here, so that a test can tell which image got which label."""
    return [(name, flat(level)) for level, name in enumerate(names)]


def sheet(*lines, name="labels.csv"):
    return name, "\n".join(lines).encode()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(name, content)
    return stream.getvalue()


def levels(images):
    return images.pixels[:, 0, 0, 0].tolist()


def label_by_level(images, column="age"):
    return dict(zip(levels(images), images.labels.frame[column].tolist(), strict=True))
