"""Drawing, typing, uploading and editing the regions of an image."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count
from typing import Any

import numpy as np
import streamlit as st

from pages.components.board import Edit, Grid, Shape, show_board
from pages.components.changes import change
from pages.components.picture import choose_background
from pages.components.widgets import (
    Slot,
    choose,
    fresh_key,
    in_dict,
    in_work,
    is_second_click,
    kept,
    plain,
    refusing,
    show_refusal,
)
from pages.components.workspace import Workspace
from pmit_core.data.images import (
    ImageSet,
    Region,
    blank,
    drawn_face_regions,
    face_regions,
    paper_regions,
    region_from_mask,
    scan_regions,
)
from pmit_core.data.images.grid import edges
from pmit_core.data.images.rescaling import is_ready_made
from pmit_core.errors import InputError
from pmit_core.report.figures import BLUE, GREEN, GREY, ORANGE, PINK, SKY, VERMILION
from pmit_core.report.image_figures import MOST_LABELLED
from pmit_core.report.image_sheet import data_url, is_ragged, svg_path

_SAMPLES = 7
_TOOLS = {"grid": "A box on the grid", "box": "An exact box", "lasso": "A lasso"}
_COLOURS = ORANGE, SKY, GREEN, PINK, BLUE, GREY, VERMILION
"""In an order that sets the parts of a face off from their neighbours."""
_mean_image = lru_cache(maxsize=1)(ImageSet.mean_image)


class RegionEditor:
    def __init__(self, workspace: Workspace, images: ImageSet) -> None:
        self.workspace, self.images, self.size = workspace, images, images.original_size

    @property
    def regions(self) -> tuple[Region, ...]:
        return self.workspace.work.question.regions

    def show(self) -> st.delta_generator.DeltaGenerator:
        """Returns the place for the Run button: beside the board, which so stays put as the question changes."""
        board, side = st.columns([5, 6], gap="medium")
        run_cell = side.container()
        with side.container(border=True):
            st.subheader("Regions to test (W)", anchor=False, help="Each is tested given the rest of the image.")
            ways = {False: "My regions", True: "Scan the whole image"}
            slot = in_work(self.workspace, "question.scans_images")
            scan = choose(st.radio, "What to test", slot, ways, horizontal=True, label_visibility="collapsed")
            if scan:
                hint = "For faces and other symmetric things, where one side stands in for the other."
                st.toggle("Test left and right together", help=hint, **kept(in_work(self.workspace, "question.mirror")))
                st.caption("Overlapping windows of two sizes are each tested given the rest, and shown as a map.")
            else:
                self._show_list()
            show_refusal("regions")
        with board:
            self._show_board(scan)
        if self.regions and not scan:
            self._show_masked_samples()
        return run_cell

    def _show_board(self, scan: bool) -> None:
        tool, background = st.columns(2)
        hint = "Boxes on the grid share one pass over the images, so they are quick. Any other shape takes its own."
        kind = choose(
            tool.selectbox, "Drag to add", in_dict(self.workspace.view, "tool", None), _TOOLS, help=hint, disabled=scan
        )
        with background:
            number = choose_background(self.workspace, self.images, "Draw on")
        picture = data_url(_mean_image(self.images) if number is None else self.images.pixels[number])
        regions = scan_regions(self.size, self.workspace.work.question.mirror) if scan else self.regions
        shapes = [_shape(region, number, len(regions) <= MOST_LABELLED) for number, region in enumerate(regions)]
        grid = Grid(edges(self.size[0]), edges(self.size[1]), least=2)
        show_board("board", picture, self.size, shapes, grid, None if scan else self._take_edit, kind)
        if not scan:
            st.caption("Drag a region to move it, or a box's edge to resize it. Hold Shift to draw over another.")

    def _show_list(self) -> None:
        height, width = self.size
        if self.workspace.work.question.regions_need_check:
            st.warning(
                "The images' frame has changed, so your regions may now cover something else. Move each to where it "
                "belongs on the picture."
            )
            confirm = in_work(self.workspace, "question.regions_need_check").store
            st.button("They are in the right places", type="primary", on_click=confirm, args=(False,))
        for number, region in enumerate(self.regions):
            self._show_row(number, region)
        with st.container(horizontal=True):
            for label, make in (("The parts of a face", face_regions), ("The paper's three boxes", paper_regions)):
                st.button(label, on_click=self._take_set, args=(make(self.size),))
            middle = (height // 4, 3 * height // 4, width // 4, 3 * width // 4)
            st.button("Type bounds", on_click=self._add, args=(lambda name: Region(name, box=middle),))
            with st.popover("Upload a mask"):
                key = fresh_key(self.workspace.view, "mask")
                st.file_uploader(
                    "An image that is white over the region", key=key, on_change=self._add_mask, args=(key,)
                )

    def _show_row(self, number: int, region: Region) -> None:
        def slot(part: str, value: Any, changed: Callable[[Any], Region]) -> dict[str, Any]:
            def store(entered: Any) -> None:
                if self.regions[number : number + 1] == (region,):  # another tab may have changed it
                    self._put(number, lambda: changed(entered))

            return kept(Slot(f"region.{number}.{part}", value, store)) | {"label_visibility": visibility}

        def with_bound(side: int, value: int) -> Region:
            top, bottom, left, right = (value if at == side else old for at, old in enumerate(region.bounds()))
            return replace(region, box=(top, bottom, left, right))

        def remove() -> None:
            if not is_second_click(self.workspace, f"region {number}"):
                self._set([one for one in self.regions if one != region])

        visibility = "collapsed" if number else "visible"
        name, *bounds, last = st.columns([3, 2, 2, 2, 2, 1], vertical_alignment="bottom", gap="xsmall")
        name.text_input(
            "Name", **slot("name", region.name, lambda text: replace(region, name=text.strip() or region.name))
        )
        for side, label in enumerate(("Top", "Bottom", "Left", "Right")):
            state = slot(label, region.bounds()[side], partial(with_bound, side))
            bounds[side].number_input(label, step=1, disabled=not region.box, **state)
        last.button("✕", key=f"region.{number}.remove", help="Remove this region", type="tertiary", on_click=remove)

    def _show_masked_samples(self) -> None:
        samples = self.images.pixels[:: max(1, len(self.images.pixels) // _SAMPLES)][:_SAMPLES]
        with st.expander("What the model on Z sees"):
            for region in self.regions[:8]:
                name, strip = st.columns([1, 7], vertical_alignment="center")
                name.text(region.name)
                try:
                    strip.image(np.hstack(list(blank(samples, region.mask(self.images)))), width=_SAMPLES * 80)
                except InputError as error:
                    strip.caption(plain(str(error)))

    def _take_set(self, regions: Sequence[Region]) -> None:
        """In place of another ready-made set, but beside the user's own regions, which keep their names."""
        drawn = drawn_face_regions(self.size)
        own = [one for one in self.regions if not is_ready_made(one, self.size) and one not in drawn]
        names, boxes = {one.name for one in own}, {one.box for one in own}
        added = (replace(one, name=f"{one.name} (ready-made)") if one.name in names else one for one in regions)
        self._set([*own, *(one for one in added if one.box not in boxes and one.name not in names)])

    def _take_edit(self, edit: Edit) -> None:
        top, bottom, left, right = map(round, edit.bounds)
        box = top, bottom, left, right
        if edit.number is None:
            self._add(partial(Region, polygon=edit.polygon) if edit.polygon else partial(Region, box=box))
        elif edit.number < len(self.regions):  # another tab may have removed it
            old = self.regions[edit.number]
            old_top, _, old_left, _ = old.bounds()
            self._put(
                edit.number, lambda: replace(old, box=box) if old.box else old.moved(top - old_top, left - old_left)
            )

    def _add_mask(self, key: str) -> None:
        if file := st.session_state[key]:
            self._add(lambda name: region_from_mask(name, file.getvalue(), self.size))
            fresh_key(self.workspace.view, "mask", renew=True)

    def _add(self, make: Callable[[str], Region]) -> None:
        taken = {region.name for region in self.regions}
        name = next(name for number in count(1) if (name := f"region {number}") not in taken)
        self._put(len(self.regions), partial(make, name))

    def _put(self, number: int, make: Callable[[], Region]) -> None:
        with refusing("regions"):
            region = make()
            region.mask(self.images)
            self._set([*self.regions[:number], region, *self.regions[number + 1 :]])

    def _set(self, regions: Sequence[Region]) -> None:
        work = self.workspace.work
        need_check = work.question.regions_need_check and not all(is_ready_made(one, self.size) for one in regions)
        question = replace(work.question, regions=tuple(regions), regions_need_check=need_check, scans_images=False)
        change(self.workspace, replace(work, question=question))


def _shape(region: Region, number: int, is_named: bool) -> Shape:
    name, colour = (region.name, _COLOURS[number % len(_COLOURS)]) if is_named else ("", BLUE)
    return Shape(name, colour, region.bounds(), "" if region.box else svg_path(region), not is_ragged(region))
