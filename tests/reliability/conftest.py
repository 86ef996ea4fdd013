"""Every check here has a quick size, and a long one that `--long` selects."""

import pytest


@pytest.fixture
def report(request, capsys, size):
    """Shows what a long run measured."""

    def report(figures):
        if size(False, True):
            with capsys.disabled():
                print(f"\n{request.node.name}: {figures}")

    return report
