from reference_pages import API_PAGE, GLOSSARY_PAGE, api_page, glossary_page, unexplained
from surface import PINNED, VIEWS_PAGE, surface, views_page


def test_nothing_that_was_promised_has_gone():
    assert sorted(set(PINNED.read_text().splitlines()) - set(surface())) == []


def test_nothing_became_public_by_accident():
    assert sorted(set(surface()) - set(PINNED.read_text().splitlines())) == [], "if it is meant, run: make surface"


def test_the_page_of_views_is_that_of_the_warehouse():
    assert VIEWS_PAGE.read_text(encoding="utf-8") == views_page(), "run: make surface"


def test_the_glossary_has_the_definitions_of_the_report():
    assert GLOSSARY_PAGE.read_text(encoding="utf-8") == glossary_page(), "run: make surface"


def test_the_reference_of_the_python_api_is_that_of_the_code():
    assert API_PAGE.read_text(encoding="utf-8") == api_page(), "run: make surface"


def test_every_public_argument_and_field_is_explained():
    assert list(unexplained()) == []
