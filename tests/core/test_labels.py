import pickle

import numpy as np
import pytest

import distauction as da
from distauction.core.labels import Labels


@pytest.mark.parametrize("shuffled", [False, True])
def test_many_integer_names_are_found_without_a_dict(shuffled):
    names = np.arange(70_000) * 2**40 - 5
    if shuffled:
        np.random.default_rng(0).shuffle(names)
    labels = Labels(names, lenient=True)
    for at in range(0, 70_000, 700):
        name = int(names[at])
        assert labels.position(name) == labels.find(str(name)) == labels.find(names[at]) == at
        assert labels.find(name + 1) is None
    assert labels.find(-5.0) == np.flatnonzero(names == -5)[0]
    assert all(labels.find(odd) is None for odd in [-5.5, 2**70, None, "x", [1], np.nan, np.inf])
    assert labels.positions(names[::-7]).tolist() == list(range(70_000))[::-7]
    with pytest.raises(da.InputError, match="node -4 is not"):
        labels.positions(np.append(names, -4))
    assert "_positions" not in vars(labels)
    assert len(pickle.dumps(labels)) < 1.01 * names.nbytes


@pytest.mark.parametrize("others", [0, 30_000])
def test_a_misspelt_name_gets_a_suggestion(others):
    labels = Labels([*(f"stop {at}" for at in range(others)), "Basel", "Zürich", "Bern", 7])
    for typed, meant in [("Zurich", "Zürich"), ("BASEL", "Basel"), ("Basle", "Basel")]:
        with pytest.raises(da.InputError, match=f"origin '{typed}' .* did you mean '{meant}'"):
            labels.position(typed, "origin")
    with pytest.raises(da.InputError, match="names such as"):
        labels.position("Oslo")
