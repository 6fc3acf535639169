from surface import PINNED, VIEWS_PAGE, surface, views_page


def test_nothing_that_was_promised_has_gone():
    assert sorted(set(PINNED.read_text().splitlines()) - set(surface())) == []


def test_nothing_became_public_by_accident():
    assert sorted(set(surface()) - set(PINNED.read_text().splitlines())) == [], "if it is meant, run: make surface"


def test_the_page_of_views_is_that_of_the_warehouse():
    assert VIEWS_PAGE.read_text(encoding="utf-8") == views_page(), "run: make surface"
