"""Keeping the parser's tables on disk saves time, and must never be needed."""

import shutil

import pytest

from hdc_server.core.enums import Language
from hdc_server.language import tables


@pytest.fixture
def load(tmp_path, monkeypatch):
    shutil.copytree(tables._HERE / "grammars", tmp_path / "grammars")
    monkeypatch.setattr(tables, "_HERE", tmp_path)
    return lambda: tables.tables_of.__wrapped__(Language.UQL)


def test_tables_are_derived_where_nothing_can_be_kept(load, tmp_path):
    (tmp_path / "__pycache__").write_text("a file, so nothing can be written inside it")
    loaded = load()
    assert "find" in loaded.actions[loaded.start]


def test_damaged_tables_are_replaced_and_then_reused(load, tmp_path, monkeypatch):
    load()
    [kept] = (tmp_path / "__pycache__").iterdir()
    kept.write_bytes(kept.read_bytes()[:1000])
    derived = load()
    monkeypatch.delattr(tables, "_derive")
    assert load().actions == derived.actions
