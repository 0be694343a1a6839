import warnings

import pytest

from riverdrift.errors import RiverdriftWarning
from riverdrift.scenario.datafile import DataFile


@pytest.fixture
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RiverdriftWarning)
        warnings.simplefilter("error", RuntimeWarning)
        warnings.filterwarnings("ignore", "numpy.* size changed")
        yield


@pytest.fixture
def saved(tmp_path):
    """Save synthetic text, and give the reference to it."""

    def save(text, name="synthetic.csv", saved_as="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(saved_as))
        return DataFile(tmp_path / name, **options)

    return save
