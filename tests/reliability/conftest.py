"""Every check here has a quick size, and a long one that `--long` selects."""

import pytest

_LONG_TIMEOUT_SECONDS = 3 * 3600


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="Run tests/reliability at full size.")


def pytest_collection_modifyitems(config, items):
    for item in items if config.getoption("--long", False) else ():
        item.add_marker(pytest.mark.timeout(_LONG_TIMEOUT_SECONDS))


@pytest.fixture
def size(request):
    """`size(quick, long)` is whichever applies."""
    is_long = request.config.getoption("--long", False)
    return lambda quick, long: long if is_long else quick


@pytest.fixture
def report(request, capsys, size):
    """Shows what a long run measured."""

    def report(figures):
        if size(False, True):
            with capsys.disabled():
                print(f"\n{request.node.name}: {figures}")

    return report
