"""The order in which nodes are stored: by station, and then by position."""

from collections.abc import Sequence

import numpy as np


def sort_keys(points: np.ndarray, station: np.ndarray) -> np.ndarray:
    """A row for each node, whose last column counts first. Rounding keeps noise from deciding a tie."""
    return np.column_stack([points, station]).round(7)


def places_in_order(parts: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[list[np.ndarray], int]:
    """From the ids and keys of parts that may share nodes: the places of each part's nodes, and how many there are."""
    if not parts:
        return [], 0
    ids, keys = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    _, first, numbers = np.unique(ids, return_index=True, return_inverse=True)
    places = np.argsort(np.lexsort(keys[first].T))[numbers]
    return np.split(places, np.cumsum([len(part[0]) for part in parts])[:-1]), len(first)
