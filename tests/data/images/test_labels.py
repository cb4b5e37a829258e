import io

import pandas as pd
import pytest

from pmit_core.data.images import ImageOptions, read_images
from pmit_core.errors import InputError
from tests.data.images.builders import label_by_level, numbered, sheet


def test_sheet_forgives_case_folder_extension_and_accents():
    files = numbered("Anna.PNG", "bob.png", "c.v2.png", "Zoe\u0308.png")
    labels = sheet("age,photo,site", "30,anna.jpg,x", "40,C:\\data\\BOB.png,y", "50,c.v2,x", "60,Zo\u00eb,y")
    images = read_images(files, labels=labels)
    assert label_by_level(images) == {0: 30, 1: 40, 2: 50, 3: 60}
    assert label_by_level(images, "site") == {0: "x", 1: "y", 2: "x", 3: "y"}
    assert list(images.labels.frame) == ["age", "site"]


def test_excel_sheet_with_numeric_ids():
    stream = io.BytesIO()
    pd.DataFrame({"age": [2, 1, 3], "id": [3, 2, 1]}).to_excel(stream, index=False)
    images = read_images([*numbered("001.png", "002.png", "003.png"), ("labels.xlsx", stream.getvalue())])
    assert label_by_level(images) == {0: 3, 1: 1, 2: 2}


def test_file_names_beat_row_numbers():
    labels = sheet("n,file,age", "1,2.png,40", "2,1.png,30", "3,9.png,50")
    assert label_by_level(read_images([*numbered("1.png", "2.png", "3.png"), labels])) == {0: 30, 1: 40}


def test_ages_are_not_taken_for_file_names():
    labels = sheet("age,weight", *(f"{2 + row % 4},{70.5 + row}" for row in range(8)))
    with pytest.raises(InputError, match=r"No column of labels\.csv"):
        read_images([*numbered(*(f"{number}.png" for number in range(8))), labels])


def test_what_did_not_match_is_listed():
    files = numbered("a.png", "b.png", "c.png", "d.png", "e.png")
    labels = sheet("file,age", "a.png,30", "b.png,", "c.png,1", "c.png,2", "e.png,50", "e.png,50", "z.png,60")
    images = read_images([*files, labels])
    assert label_by_level(images) == {0: 30, 4: 50}
    expected = {"b.png": "empty", "c.png": "disagree", "d.png": "no row", "z.png": "no such image"}
    assert images.left_out.keys() == expected.keys()
    assert all(words in images.left_out[file] for file, words in expected.items())


def test_folders_tell_equal_names_apart():
    files = numbered("train/1.png", "val/1.png", "val/5.png")
    images = read_images([*files, sheet("file,age", "d/val/1.jpg,40", "d/train/1.jpg,30", "d/train/5.jpg,50")])
    assert label_by_level(images) == {0: 30, 1: 40}
    assert set(images.left_out) == {"val/5.png", "d/train/5.jpg"}


def test_one_folder_of_a_larger_sheet():
    labels = sheet("file,age", "train/1.png,1", "train/2.png,2", "val/1.png,30", "val/2.png,40")
    assert label_by_level(read_images(numbered("val/1.png", "val/2.png"), labels=labels)) == {0: 30, 1: 40}
    with pytest.raises(InputError, match="disagree"):
        read_images(numbered("1.png", "2.png"), labels=labels)


def test_a_row_that_fits_two_images_labels_neither():
    files = numbered("x/a.png", "y/a.png", "y/b.png", "y/c.png")
    images = read_images([*files, sheet("file,age", "a.png,30", "b.png,40", "c.png,50")])
    assert label_by_level(images) == {2: 40, 3: 50}
    assert set(images.left_out) == {"x/a.png", "y/a.png"}


def test_the_exact_name_wins():
    labels = sheet("image id,age", "A.png,40", "a.png,30", "a.tif,50")
    assert label_by_level(read_images([*numbered("a.png", "A.png", "a.tif"), labels])) == {0: 30, 1: 40, 2: 50}


def test_sheets_with_the_same_columns_are_joined():
    sheets = [
        sheet("file,age", "a.png,30", "b.png,40", name="train.csv"),
        sheet("file,age", "c.png,50", "d.png,60", name="test.csv"),
        sheet("site,town", "x,y", "z,w", name="sites.csv"),
    ]
    images = read_images([*numbered("a.png", "b.png", "c.png", "d.png"), *sheets])
    assert label_by_level(images) == {0: 30, 1: 40, 2: 50, 3: 60}
    assert "Not used for labels: sites.csv." in images.notes


def test_labels_from_folders():
    images = read_images(numbered("train/025/x.png", "test/031/x.png", "test/2.5/left/x.png", "test/other/x.png"))
    assert label_by_level(images, "label") == {0: 25, 1: 31, 2: 2.5}
    assert list(images.left_out) == ["test/other/x.png"]
    assert label_by_level(read_images(numbered("ill/a.png", "well/a.png")), "label") == {0: "ill", 1: "well"}


def test_sorted_labels_are_not_taken_for_subject_numbers():
    images = read_images(numbered(*(f"{age}/{copy}.png" for age in range(1, 21) for copy in "ab")))
    assert images.labels.usable() == ["label"]
    assert images.notes == ("The labels are the names of the images' folders.",)


def test_a_bad_cell_is_named_by_its_row_in_the_sheet():
    labels = sheet("file,age", "e.png,3O", "d.png,31", "c.png,45", "b.png,52", "a.png,60")
    images = read_images([*numbered(*(f"{letter}.png" for letter in "abcde")), labels])
    assert 'row 2 ("3O")' in images.labels.problems["age"]
    assert not any('"file"' in note for note in images.notes[1:])


def test_labels_from_names():
    images = read_images(numbered("p1/25_0_1_20170109150557335.jpg.chip.png", "p2/31.5_1_4_x_7.png", "p2/x.png"))
    assert images.labels.frame.to_dict("list") == {"label": [25, 31.5], "field 2": [0, 1], "field 3": [1, 4]}
    assert list(images.left_out) == ["p2/x.png"]


def test_the_source_can_be_chosen():
    files = [*numbered("5/20_a.png", "6/30_b.png"), sheet("file,label", "20_a.png,70", "30_b.png,80")]
    for source, expected in {"auto": [70, 80], "sheet": [70, 80], "folders": [5, 6], "names": [20, 30]}.items():
        assert read_images(files, ImageOptions(source)).labels.frame["label"].tolist() == expected


@pytest.mark.parametrize(
    "names", [("0007.png", "0042.png"), ("1_a.png", "2_a.png", "3_a.png"), ("train/a.png", "test/b.png"), ("a.png",)]
)
def test_serial_numbers_and_splits_are_not_guessed_to_be_labels(names):
    with pytest.raises(InputError, match="No labels were found"):
        read_images(numbered(*names))


@pytest.mark.parametrize("source", ["sheet", "folders", "names"])
def test_a_chosen_source_that_is_absent_is_explained(source):
    with pytest.raises(InputError, match="Add a CSV"):
        read_images(numbered("a.png", "b.png"), ImageOptions(source))


def test_a_given_sheet_is_never_passed_over():
    files, labels = numbered("20_a.png", "30_b.png"), sheet("file,age", "x.png,1", "y.png,2")
    with pytest.raises(InputError, match="No column"):
        read_images(files, labels=labels)
    with pytest.raises(InputError, match="A label sheet was given"):
        read_images(files, ImageOptions("names"), labels=labels)
