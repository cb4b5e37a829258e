"""The flags that ask about bands of a table's columns."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from pmit_core.errors import InputError

if TYPE_CHECKING:
    from pmit_core.analysis.question import Question
    from pmit_core.data.images import ImageSet
    from pmit_core.data.tables import Table


def with_bands(question: "Question", data: "Table | ImageSet", options: argparse.Namespace) -> "Question":
    from pmit_core.analysis.bands import band_regions
    from pmit_core.analysis.planning.roles import check_roles
    from pmit_core.data.tables import Table

    if not isinstance(data, Table):
        if options.band:
            raise InputError("--band is for a table's columns, and these are images. Use --region.")
        return question
    if not (options.scan or options.band):
        return question
    if options.mirror:
        raise InputError("--mirror is for images, and this file is a table. Leave it out.")
    if options.scan and options.band:
        raise InputError("--scan chooses its own bands, so it cannot go with --band. Leave one out.")
    if not question.tested:
        raise InputError("Bands lie along a table's ordered columns. Name those with --test, as in --test x_001:x_100.")
    check_roles(data, question, question.tested)
    return replace(question, regions=band_regions(data, question.tested, options.band))
