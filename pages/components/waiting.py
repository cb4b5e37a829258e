"""What there is to see while images are analysed: the regions as they finish, and what the models are shown."""

from collections.abc import Callable

import streamlit as st

from pages.components.widgets import plain
from pmit_core.analysis.planning import Plan
from pmit_core.analysis.records.analysis import Analysis
from pmit_core.data.images import ImageSet
from pmit_core.report.covered import origin, spread_out, with_region_covered
from pmit_core.report.image_figures import region_figure
from pmit_core.report.image_sheet import data_url
from pmit_core.runtime.jobs import Job
from pmit_core.runtime.runner import Runner

_SHOWN, _IN_A_ROW = 6, 3


class ImageJob(Job[Analysis]):
    """It keeps what it was asked, since the workspace's data and question can change while it runs."""

    def __init__(self, images: ImageSet, plan: Plan, work: Callable[[Runner], Analysis], runner: Runner) -> None:
        self.images, self.plan, self.mean_image = images, plan, images.mean_image()
        super().__init__(work, runner)


def show_regions(job: ImageJob) -> None:
    images, regions, so_far = job.images, job.plan.question.regions, job.runner.progress.so_far
    names, results = [wording.name for wording in job.plan.wordings], so_far().results if so_far else []
    picture, side = st.columns([3, 2], gap="medium")
    figure = region_figure(job.mean_image, images.original_size, regions, names, results, origin(images.name))
    picture.plotly_chart(figure.update_layout(template="streamlit"), key="so_far", config={"staticPlot": True})
    with side:
        st.subheader(f"Regions tested: {len(results)} of {len(regions)}", anchor=False)
        st.markdown(plain(f"Is {job.plan.question.response} harder to predict with a region covered?"))
        coming = range(len(results), len(regions))[:_SHOWN] or [len(regions) - 1]
        for at, photograph in enumerate(spread_out(images.pixels, _SHOWN)):
            if at % _IN_A_ROW == 0:
                cells = st.columns(_IN_A_ROW, gap="xsmall")
            number = coming[at % len(coming)]
            covered = with_region_covered(photograph, regions[number], images.original_size)
            cells[at % _IN_A_ROW].image(data_url(covered, 256), plain(names[number]), width="stretch")
