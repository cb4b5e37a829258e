"""The flags that say how to read the file."""

import argparse
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

from pmit_core.cli.values import Names, column_and_value, given_fields
from pmit_core.errors import InputError

if TYPE_CHECKING:
    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table


def add_reading_flags(run: argparse.ArgumentParser) -> None:
    add = run.add_argument_group("reading the file; detected if left out").add_argument
    for name in ("separator", "decimal", "encoding", "sheet"):
        add(f"--{name}")
    add("--header-row", type=int, metavar="N", help="counted from 1; 0 for no header")
    add("--transpose", action="store_true", help="variables are in rows")
    add("--type", action="append", metavar="COL=TYPE", help="number, category or identifier")
    add("--missing-code", action="append", metavar="COL=VALUE", help="a value that means missing; COL= for none")
    add("--date-order", metavar="ORDER", help="dmy, mdy or ymd, for dates such as 01/02/03")
    add("--latest-year", type=int, metavar="YEAR", help="the latest year that a year of two digits may mean")
    add("--hidden-rows", metavar="WHAT", help="skip or use the rows that a sheet hides or filters out")
    add("--keep-totals", action="store_true", help="take rows of sums or means for data")
    add("--blank", action="append", metavar="COL=WHAT", help="its empty cells are zero (not ticked), or missing")
    add("--carry", action="append", metavar="COL=RECORD", help="give a value to its record's rows; COL= to those below")
    add("--labels", metavar="SHEET", help="the images' label sheet, if it is not among them")
    add("--label-source", metavar="S", help="where the images' labels are: sheet, folders or names")
    add("--label-names", nargs="+", metavar="NAME", help="names for labels that come from folders or file names")
    add("--sample", type=int, metavar="N", help="use a random N of the images")
    add("--align", action="store_true", help="bring the faces, or other subjects, to one place, size and tilt")
    add("--align-by", choices=("faces", "mean"), help="align as faces, or to the images' mean")


def read_data(options: argparse.Namespace) -> "Table | ImageSet":
    from pmit_core.data.images import ImageOptions, is_image_source, read_images
    from pmit_core.data.tables import ReadOptions, read_table

    if any((options.region, options.face, options.scan and is_image_source(options.file) and not options.test)) or (
        is_image_source(options.file)
        and not (
            options.test or options.each or options.separately or options.group or options.given or options.overall
        )
    ):
        chosen = given_fields(options, ImageOptions) | {"align": options.align_by or options.align}
        return read_images(options.file, ImageOptions(**chosen), labels=options.labels)
    if options.align or options.align_by:
        raise InputError("--align is for images, which are tested by --face, --scan or --region. Leave it out.")
    plain = ReadOptions(**{name: one for name, one in given_fields(options, ReadOptions).items() if name != "carry"})
    # Only the table's own names can settle several equals signs, or quotes, so the table is then read for them first.
    typed = chain(*filter(None, [options.type, options.blank, options.missing_code, options.carry]))
    is_in_doubt = any(text.count("=") > 1 or "`" in text or '"' in text for text in typed)
    columns = Names(read_table(options.file, plain).kinds if is_in_doubt else ())
    types = dict(column_and_value(text, "--type", "COL=TYPE", columns) for text in options.type or [])
    blanks = dict(column_and_value(text, "--blank", "COL=zero or COL=missing", columns) for text in options.blank or [])
    codes: dict[str, tuple[str, ...]] = {}
    for text in options.missing_code or []:
        name, value = column_and_value(text, "--missing-code", "COL=VALUE", columns, may_end=True)
        codes[name] = codes.get(name, ()) + ((value,) if value else ())
    carry = dict(
        column_and_value(text, "--carry", "COL=RECORD, or as COL=", columns, lambda _: columns, may_end=True)
        for text in options.carry or []
    )
    return read_table(options.file, replace(plain, column_types=types, blanks=blanks, missing_codes=codes, carry=carry))
