"""Drawing regions and running the demo, in headless Chromium."""

from playwright.sync_api import expect

from benchmarks.browser import open_example, pick, settle

SIDE = 96


def drag(page, *points):
    """Through points (x, y) in the drawn faces' pixels."""
    settle(page)
    area = page.locator(".board").bounding_box()
    places = [(area["x"] + x / SIDE * area["width"], area["y"] + y / SIDE * area["height"]) for x, y in points]
    page.mouse.move(*places[0])
    page.mouse.down()
    for place in places[1:]:
        page.mouse.move(*place, steps=3)
    page.mouse.up()


def expect_bounds(page, *bounds):
    """Of the last region."""
    for label, bound in zip(("Top", "Bottom", "Left", "Right"), bounds, strict=True):
        expect(page.get_by_role("spinbutton", name=label).last).to_have_value(str(bound))


def remove_last(page, count):
    buttons = page.locator("button:visible", has_text="✕")
    expect(buttons).to_have_count(count)
    expect(page.locator(".board .shape")).to_have_count(count)  # the board moves the buttons as it appears
    settle(page)
    buttons.last.click()
    expect(page.locator(".board .shape")).to_have_count(count - 1)


def test_draw_move_and_resize_a_region_and_test_it(page):
    page.set_viewport_size({"width": 1440, "height": 900})
    open_example(page, "Drawn faces")
    page.get_by_role("button", name="Next: ask a question").click()
    for count in (4, 3, 2, 1):
        remove_last(page, count)
    expect(page.get_by_text("Add a region")).to_be_visible()
    empty = page.locator(".board").bounding_box()
    assert empty["y"] + empty["height"] < 900

    drag(page, (26, 62), (28, 64))
    expect_bounds(page, 60, 84, 24, 48)  # a box on the grid holds at least a tile
    assert page.locator(".board").bounding_box() == empty
    drag(page, (36, 72), (25, 35))
    expect_bounds(page, 24, 48, 12, 36)
    drag(page, (35, 36), (82, 70))
    expect_bounds(page, 24, 48, 12, 84)

    pick(page, "Drag to add", "A lasso")
    drag(page, (30.5, 60.5), (59.5, 62), (45, 79.5))
    expect_bounds(page, 60, 80, 30, 60)
    pick(page, "Drag to add", "An exact box")
    drag(page, (45, 68), (50, 71))
    expect_bounds(page, 63, 83, 35, 65)
    remove_last(page, 2)

    settle(page)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".st-key-verdict")).to_contain_text("There is evidence that the region “region 1” tells us")


def test_one_click_to_the_demo_and_another_to_its_map(page):
    open_example(page, "Run the demo")
    expect(page.get_by_text("There is evidence that 2 of the 4 regions")).to_be_visible()
    expect(page.locator(".st-key-plot_regions")).to_contain_text("Drawn faces")
    expect(page.locator(".st-key-plot_covered")).to_contain_text("years")
    settle(page)
    page.get_by_role("button", name="Map the whole image").click()
    expect(page.get_by_text("of the 27 regions tell us")).to_be_visible()
    settle(page)
    face = page.locator(".st-key-plot_regions image").first.bounding_box()
    page.mouse.move(face["x"] + face["width"] / 2, face["y"] + 0.3 * face["height"])
    expect(page.locator(".hovertext")).to_contain_text("eyes")
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".st-key-verdict")).to_contain_text("There is evidence that the region “eyes”")
    expect(page.get_by_text("eyes covered")).to_be_visible()
    # The levels' widgets were off the screen during the run, and must not come back at their lower limits.
    expect(page.get_by_text("of the 27 regions tell us")).to_contain_text("α = 0.05")
