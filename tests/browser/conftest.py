import os
from contextlib import ExitStack

import pytest
from playwright.sync_api import Error, expect

from benchmarks.browser import chromium, serving, visit

expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def browser():
    with ExitStack() as stack:
        try:
            launched = stack.enter_context(chromium())
        except Error:
            if os.environ.get("PMIT_REQUIRE_BROWSER"):
                raise
            pytest.skip(
                "No browser starts. Install Chromium or Chrome (on Debian: apt install chromium), run "
                "`python -m playwright install --with-deps chromium`, or set PMIT_CHROMIUM to its path."
            )
        yield launched


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving(PMIT_CACHE=str(tmp_path_factory.mktemp("cache"))) as served:
        yield served


@pytest.fixture
def open_app(browser, address):
    yield lambda: visit(browser, address)
    for context in browser.contexts:
        context.close()
