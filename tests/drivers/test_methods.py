import pytest

from tests.drivers import methods
from tests.drivers.environments import VERSIONS


@pytest.mark.parametrize("version", VERSIONS)
def test_the_table_of_methods_is_current_and_misses_none(driver_process, version):
    """If a change is meant, run `python -m tests.drivers.methods`."""
    assert methods.survey(driver_process(version)) == methods.written_verdicts(version)
