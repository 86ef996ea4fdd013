from pathlib import Path

from hdc_server.algorithms.reference import updated


def test_the_reference_page_is_current():
    page = (Path(__file__).parents[2] / "docs" / "algorithms.md").read_text(encoding="utf-8")
    assert page == updated(page)
