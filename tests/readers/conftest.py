import pytest


@pytest.fixture(autouse=True)
def strict(no_unexpected_warnings):
    """A reader warns only where its test expects it."""
