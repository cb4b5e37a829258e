"""Whether images show the same things in the same places."""

import numpy as np
from PIL import Image

_LOOKED_AT = 200
_SIDE = 32
_LEAST_SHARED = 0.015
"""FairFace's crops share 0.04, and 0.006 once they are shifted at random by up to a third of their side."""
_LEAST_SMOOTHNESS = 0.5


def looks_unaligned(pixels: np.ndarray) -> bool:
    """Images of mere noise or fine texture have no outlines to align, and pass."""
    shared, smoothness = shared_outline(pixels)
    return shared < _LEAST_SHARED and smoothness > _LEAST_SMOOTHNESS


def shared_outline(pixels: np.ndarray) -> tuple[float, float]:
    """In small copies: the mean correlation between two images' edges, and that between neighbouring pixels."""
    some = pixels[:: 1 + len(pixels) // _LOOKED_AT]
    shape = min(pixels.shape[2], _SIDE), min(pixels.shape[1], _SIDE)
    small = np.stack(
        [np.asarray(Image.fromarray(one).convert("L").resize(shape, Image.Resampling.BOX)) for one in some]
    )
    grey = small - small.mean(axis=(1, 2), keepdims=True)
    edges = np.hstack([np.diff(grey, axis=axis).reshape(len(grey), -1) for axis in (1, 2)])
    smoothness = 1 - float(np.mean(edges**2)) / max(2 * float(np.mean(grey**2)), 1e-12) if edges.any() else 0.0
    edges = np.abs(edges) - np.abs(edges).mean(axis=1, keepdims=True)
    edges /= np.maximum(np.linalg.norm(edges, axis=1, keepdims=True), 1e-12)
    pairs = float(np.sum(edges.sum(axis=0) ** 2) - np.sum(edges**2))
    return pairs / max(len(edges) * (len(edges) - 1), 1), smoothness
