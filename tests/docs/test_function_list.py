import re
from pathlib import Path

import hdc_client

REFERENCE = Path(__file__).parents[2] / "docs" / "language.md"


def test_every_function_in_the_reference_exists(client):
    table = REFERENCE.read_text("utf-8").partition("## Functions")[2].partition("```")[0]
    names = re.findall(r"`([a-z]\w+)`", table)
    assert len(names) > 50
    assert [name for name in [*names, "nonesuch"] if not exists(client, name)] == ["nonesuch"]


def exists(client, name):
    try:
        client.query(f"RETURN {name}(1, 2, 3, 4, 5)")
    except hdc_client.HdcError as error:
        return error.code == "INVALID_ARGUMENT"
    return True
