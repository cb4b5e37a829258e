import io

import numpy as np
import pytest
from PIL import Image

from pmit_core import ImageOptions, InputError, read_images
from tests.data.images.builders import flat, label_by_level


def numbered(sheet):
    return [*((f"{number}.png", flat(number)) for number in (1, 2, 3, 4)), ("labels.csv", sheet)]


def test_a_row_counter_is_not_taken_for_the_file_names():
    images = read_images(numbered(b"No,shot,age\n1,3,30\n2,1,10\n3,4,40\n4,2,20\n"))
    assert images.labels.frame["age"].tolist() == [10, 20, 30, 40]


def test_two_columns_that_could_name_the_files_are_asked_about():
    with pytest.raises(InputError, match='both "order" and "shot"'):
        read_images(numbered(b"order,shot,age\n2,3,30\n4,1,10\n1,4,40\n3,2,20\n"))


@pytest.mark.parametrize(
    "stems", [["20240310_a", "20240310_b", "20240311_a", "20240312_a"], ["101_l", "102_l", "103_l", "104_l"]]
)
def test_class_folders_win_over_dates_and_identifiers_in_the_names(stems):
    files = [(f"{'ill' if at % 2 else 'well'}/{stem}.png", flat(at)) for at, stem in enumerate(stems)]
    assert label_by_level(read_images(files), "label") == {0: "well", 1: "ill", 2: "well", 3: "ill"}
    assert label_by_level(read_images(files, ImageOptions("names")), "label")[0] == float(stems[0][:-2])


def test_one_saturated_pixel_does_not_blacken_the_set():
    files = []
    for level in (100, 200, 400):
        pixels = np.full((20, 20), level, np.uint16)
        pixels[9, 9] = 65535 if level == 200 else level
        Image.fromarray(pixels).save(content := io.BytesIO(), "TIFF")
        files.append((f"{level}_well.tif", content.getvalue()))
    assert read_images(files).pixels[:, 0, 0, 0].tolist() == [25, 50, 100]  # as 12 bits
