"""How much may be read. Each limit is checked from listings and headers, before the work that it guards."""

from pmit_core.errors import InputError

MAX_FILES = 500_000  # listed in a source, from which a sample may be drawn
MAX_IMAGES = 50_000  # decoded
MAX_IMAGE_PIXELS = 80_000_000  # in one image
MAX_FILE_BYTES = 500 * 10**6  # one file, unpacked
MAX_UNPACKED_BYTES = 20 * 10**9  # all the files to decode
MAX_ARRAY_BYTES = 4 * 10**9  # the decoded set, or the arrays of an .npz
MAX_SIDE = 224  # ResNet's training size; larger images are scaled down to it

_SAMPLE_CURE = "Take a random sample of the images, or give fewer."


def check_file_count(count: int) -> None:
    if count > MAX_FILES:
        raise InputError(f"There are more than {MAX_FILES:,} files, which is the limit. Give a part of the set.")


def check_image_count(count: int) -> None:
    if count > MAX_IMAGES:
        raise InputError(f"There are {count:,} images; the limit is {MAX_IMAGES:,}. {_SAMPLE_CURE}")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The images unpack to {in_bytes(size)}; the limit is {in_bytes(MAX_UNPACKED_BYTES)}. {_SAMPLE_CURE}"
        )


def check_array_size(size: int, cure: str = _SAMPLE_CURE) -> None:
    if size > MAX_ARRAY_BYTES:
        raise InputError(
            f"The images would take {in_bytes(size)} of memory; the limit is {in_bytes(MAX_ARRAY_BYTES)}. {cure}"
        )


def in_bytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
