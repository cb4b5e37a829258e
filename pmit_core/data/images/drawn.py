"""The demo that needs no download: cartoon faces whose age shows only around the eyes and the mouth."""

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from pmit_core.data.images import limits
from pmit_core.data.images.image_set import ImageOptions, ImageSet, assemble
from pmit_core.data.images.regions import PAPER_SIDE, paper_regions
from pmit_core.errors import InputError

YOUNGEST, OLDEST = 18, 80
READING_NOISE = 10.0  # years
MIN_SIDE = 32

Colour = tuple[int, ...]

_CANVAS_SIDE = 280  # at least; Pillow draws hard edges, so faces are drawn large and reduced
_MIDDLE = 65  # of the paper's eyes and mouth boxes
_SKINS = ((255, 224, 196), (241, 196, 160), (224, 172, 125), (198, 140, 96), (168, 114, 76), (140, 94, 64))
_HAIRS = ((38, 30, 30), (78, 50, 34), (124, 78, 42), (168, 78, 38), (214, 170, 88), (70, 66, 110))
_IRISES = ((72, 46, 28), (110, 74, 38), (62, 110, 160), (70, 118, 84))
_WHITE, _INK = (250, 250, 248), (36, 24, 22)


def drawn_faces(count: int = 400, seed: int = 0, size: int = 96) -> ImageSet:
    """Faces with the label "age". Eyes and mouth each show it with independent noise, so each adds to the other."""
    options = ImageOptions(sample=count, seed=seed)
    if not MIN_SIDE <= size <= limits.MAX_SIDE:
        raise InputError(f"The faces' size must lie between {MIN_SIDE} and {limits.MAX_SIDE} pixels; got {size}.")
    limits.check_image_count(count)
    limits.check_array_size(count * size * size * 3)
    age_rng, looks_rng = np.random.default_rng(seed).spawn(2)
    ages = age_rng.integers(YOUNGEST, OLDEST + 1, count).astype(float)
    readings = ages[:, None] + age_rng.normal(0, READING_NOISE, (count, 2))
    pixels = np.empty((count, size, size, 3), np.uint8)
    for position, (eye_age, mouth_age) in enumerate(readings.tolist()):
        pixels[position] = draw_face(looks_rng, eye_age, mouth_age, size)
    files = [f"face {number}" for number in range(1, count + 1)]
    note = "These faces are synthetic. Age shows only around the eyes and the mouth; all else is drawn at random."
    return assemble("Drawn faces", pixels, files, pd.DataFrame({"age": ages}), options, notes=[note], synthetic=True)


def draw_face(rng: np.random.Generator, eye_age: float, mouth_age: float, size: int) -> np.ndarray:
    """One face. All that is not age comes from `rng`, whose use does not depend on the ages."""
    factor = -(-_CANVAS_SIDE // size)
    canvas = Image.new("RGB", (size * factor, size * factor), _random_colour(rng, 165, 240))
    shift = (_MIDDLE + rng.uniform(-1.5, 1.5), rng.uniform(-1, 1))
    skin = _mix(_pick(rng, _SKINS), _pick(rng, _SKINS), rng.uniform(0, 0.3))
    _draw_head(_Pen(canvas, shift), rng, skin)

    # Age is drawn on a copy, of which only the two boxes are kept, so it cannot leak outside them.
    aged = canvas.copy()
    pen = _Pen(aged, shift)
    _draw_eyes(pen, skin, _pick(rng, _IRISES), rng.uniform(-1, 1), _wear(eye_age))
    _draw_mouth(pen, skin, rng.uniform(1, 2.5), _wear(mouth_age))
    for region in paper_regions((size, size))[:2]:
        top, bottom, left, right = (bound * factor for bound in region.bounds())
        canvas.paste(aged.crop((left, top, right, bottom)), (left, top))

    grain = rng.integers(-3, 4, (size, size, 1), dtype=np.int16)
    return (np.asarray(canvas.reduce(factor)) + grain).clip(0, 255).astype(np.uint8)


class _Pen:
    """Draws in the paper's 128 × 128 pixels, with x measured from the middle of the face."""

    def __init__(self, canvas: Image.Image, shift: tuple[float, float]) -> None:
        self._draw = ImageDraw.Draw(canvas)
        self._scale = canvas.width / PAPER_SIDE
        self._shift = shift

    def oval(self, x: float, y: float, half_width: float, half_height: float, colour: Colour) -> None:
        corners = [self._point(x - half_width, y - half_height), self._point(x + half_width, y + half_height)]
        self._draw.ellipse(corners, fill=colour)

    def stroke(
        self, start: tuple[float, float], end: tuple[float, float], sag: float, width: float, colour: Colour
    ) -> None:
        """A line whose middle hangs `sag` below the straight one."""
        self._draw.line(self._curve(start, end, sag), fill=colour, width=round(width * self._scale))

    def lens(self, x: float, y: float, half_width: float, upper_sag: float, lower_sag: float, colour: Colour) -> None:
        """The area between two curves with the same ends."""
        left, right = (x - half_width, y), (x + half_width, y)
        self._draw.polygon(self._curve(left, right, upper_sag) + self._curve(right, left, lower_sag), fill=colour)

    def _point(self, x: float, y: float) -> tuple[float, float]:
        return (x + self._shift[0]) * self._scale, (y + self._shift[1]) * self._scale

    def _curve(self, start: tuple[float, float], end: tuple[float, float], sag: float) -> list[tuple[float, float]]:
        (x0, y0), (x1, y1) = start, end
        steps = (step / 8 for step in range(9))
        return [self._point(x0 + t * (x1 - x0), y0 + t * (y1 - y0) + 4 * t * (1 - t) * sag) for t in steps]


def _draw_head(pen: _Pen, rng: np.random.Generator, skin: Colour) -> None:
    hair = _mix(_pick(rng, _HAIRS), _pick(rng, _HAIRS), rng.uniform(0, 0.3))
    half_width, shade = rng.uniform(39, 42), _mix(skin, _INK, 0.14)
    hair_length = (0, 0, 44, 58)[rng.integers(4)]
    if hair_length:
        pen.oval(0, 6 + hair_length, half_width + 10, hair_length, hair)
    pen.oval(0, 36, half_width + rng.uniform(3, 7), rng.uniform(32, 35), hair)
    pen.oval(0, 138, 54, 29, _random_colour(rng, 50, 200))
    pen.oval(0, 103, 15, 16, shade)
    for side in (-1, 1):
        pen.oval(side * half_width, 57, 5.5, 8.5, shade)
    pen.oval(0, 57, half_width, rng.uniform(46, 49), skin)
    parting = rng.uniform(-16, 16)
    pen.lens(parting / 2 - 17, 19, 19 + parting / 2, -12, rng.uniform(3, 7), hair)
    pen.lens(parting / 2 + 17, 19, 19 - parting / 2, -12, rng.uniform(3, 7), hair)
    pen.oval(0, 11, 24, 6, hair)
    blush = _mix(skin, (235, 105, 105), rng.uniform(0.08, 0.25))
    for side in (-1, 1):
        pen.oval(side * 24, 66, 7, 4.5, blush)
    nose = rng.uniform(4, 6)
    pen.stroke((-nose, 65), (nose, 65), 3, 1.6, _mix(skin, _INK, 0.35))


def _draw_eyes(pen: _Pen, skin: Colour, iris: Colour, gaze: float, wear: float) -> None:
    brow = _mix(_INK, _WHITE, wear)
    for side in (-1, 1):
        x = side * 16
        pen.lens(x, 47, 9, 0, 3 + 4 * wear, _mix(skin, (84, 52, 80), 0.5 * wear))
        pen.stroke((x - 8, 50), (x + 8, 50), 4.5, 1, _crease(skin, wear, 0.3))
        for slope, onset in ((0, 0.1), (3.5, 0.3), (-3.5, 0.5)):
            pen.stroke((side * 27, 44 + slope / 2), (side * 33, 44 + slope * 1.5), 0, 1, _crease(skin, wear, onset))
        pen.stroke((side * 2.5, 32), (side * 2, 40), 0, 1, _crease(skin, wear, 0.45))
        pen.lens(x, 44.5, 8.5, -5, 4.2, _WHITE)
        pen.oval(x + gaze, 44.2, 3.9, 3.9, iris)
        pen.oval(x + gaze, 44.2, 1.9, 1.9, _INK)
        pen.oval(x + gaze + 1.4, 42.8, 0.8, 0.8, _WHITE)
        pen.stroke((x - 8.5, 44.5), (x + 8.5, 44.5), -5, 1.2, _INK)
        pen.stroke((side * 7, 35.5), (side * 26, 36.5), -2.8, 3.2, brow)


def _draw_mouth(pen: _Pen, skin: Colour, smile: float, wear: float) -> None:
    lips = _mix((206, 44, 70), _mix(skin, (120, 84, 96), 0.6), wear)
    thickness = 5.4 - 4.2 * wear
    for side in (-1, 1):
        pen.stroke((side * 18, 76), (side * 19.5, 87), 0, 1.4, _crease(skin, wear, 0.1))
        pen.stroke((side * 21.5, 77), (side * 22.5, 85), 0, 1, _crease(skin, wear, 0.4))
        for x in (3, 8):
            pen.stroke((side * x, 75.5), (side * x, 78.5), 0, 0.9, _crease(skin, wear, 0.5))
    pen.stroke((-7, 86), (7, 86), 1, 1, _crease(skin, wear, 0.4))
    pen.lens(0, 79.5, 15, smile - thickness, smile + 1.15 * thickness, lips)
    pen.stroke((-15.5, 79.3), (15.5, 79.3), smile, 1, _mix(lips, _INK, 0.7))


def _wear(apparent_age: float) -> float:
    """From 0 to 1, over a range wide enough that few noisy readings are cut off."""
    low, high = YOUNGEST - READING_NOISE, OLDEST + READING_NOISE
    return min(1.0, max(0.0, (apparent_age - low) / (high - low)))


def _crease(skin: Colour, wear: float, onset: float) -> Colour:
    """The colour of a wrinkle that starts to show at `onset`."""
    return _mix(skin, _INK, 0.75 * max(0.0, wear - onset) / (1 - onset))


def _mix(first: Colour, second: Colour, share: float) -> Colour:
    return tuple(round(a + (b - a) * share) for a, b in zip(first, second, strict=True))


def _pick(rng: np.random.Generator, colours: tuple[Colour, ...]) -> Colour:
    return colours[rng.integers(len(colours))]


def _random_colour(rng: np.random.Generator, low: int, high: int) -> Colour:
    return tuple(rng.integers(low, high, 3).tolist())
