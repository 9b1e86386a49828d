"""Reading a product's page as a visitor does."""

import re


def open_map(page, url):
    page.goto(url)
    page.wait_for_selector("#still", state="hidden")


def chosen_place(page):
    """Latitude and longitude, as the page states them."""
    found = re.search(r"([\d.]+)°([NS]), ([\d.]+)°([EW])$", page.inner_text("#place"))
    return tuple(float(found[n]) * (-1 if found[n + 1] in "SW" else 1) for n in (1, 3))


def shown(page, selector="#value"):
    number, _, units = page.inner_text(selector).partition(" ")
    return float(number.replace(",", "")), units


def curve(page):
    texts = page.locator("#curve circle title").all_text_contents()
    return [float(text.rpartition(": ")[2].replace(",", "")) for text in texts]


def choose_layer(page, label):
    with page.expect_response(re.compile(r"\d\.bin")) as loading:
        page.select_option("#layer", label=label)
    loading.value.finished()
    page.wait_for_timeout(100)
