"""The laws of a scenario's uncertain keys, and quasi-random samples of them."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special
from scipy.stats import qmc

from riverdrift.analysis.varied import Varied, value_of
from riverdrift.errors import InputError
from riverdrift.output.damage import reading
from riverdrift.parallel import Comm, on_root
from riverdrift.scenario import limits
from riverdrift.scenario.inference import Uncertain
from riverdrift.scenario.scenario import Scenario

REPLICATES = 8
"""Independent sequences, whose spread gives the sampling error. Sample `i` is of sequence `i % REPLICATES`."""
_CENTRAL = 1.959964  # Standard deviations that hold 95%.


@dataclass(frozen=True)
class _Law:
    keys: list[str]
    values: Callable[[np.ndarray], np.ndarray]
    """From rows of numbers that are uniform between 0 and 1, one for each key."""


def _stated(scenario: Scenario, table: Uncertain, key: str) -> _Law:
    assert table.key
    assert table.between
    try:
        varied = Varied.of(scenario, table.key, table.between)
    except InputError as fault:
        raise InputError(f"{key}: {fault}") from None
    if (is_log := table.law.startswith("log")) and varied.low <= 0:
        raise InputError(f"{key}.between: must be above zero for a {table.law} law")
    low, high = np.log([varied.low, varied.high]) if is_log else (varied.low, varied.high)

    def values(shares: np.ndarray) -> np.ndarray:
        way = 0.5 + special.ndtri(shares) / (2 * _CENTRAL) if table.law.endswith("normal") else shares
        return np.exp(low + way * (high - low)) if is_log else low + way * (high - low)

    return _Law([table.key], values)


def _fitted(scenario: Scenario, table: Uncertain, key: str) -> _Law:
    """Normal on the scales of the fit, with its correlations."""
    assert table.fit
    if not (path := table.fit.file).is_file():
        raise InputError(f"{key}.fit: {path} is not a file; give the result.json of a fit")
    with reading(path):
        stored = json.loads(path.read_bytes())
        found = stored.get("result", stored)
        if "correlations" not in found:
            raise InputError(f"{key}.fit: {path} is not the result of a fit")
        keys, centre, error, is_log = (
            np.array([each[name] for each in found["parameters"]])
            for name in ("key", "value", "standard_error", "is_log")
        )
        sizes, directions = np.linalg.eigh(found["correlations"])
    for name, own in zip(keys, error, strict=True):
        if own is None or not isinstance(value_of(scenario, name), float):
            raise InputError(
                f"{key}.fit: {name} {'has no error in that fit' if own is None else 'is not in this scenario'}"
            )
    root = directions * np.sqrt(sizes.clip(0)) @ directions.T

    def values(shares: np.ndarray) -> np.ndarray:
        moves = special.ndtri(shares) @ root * error
        return np.where(is_log, centre * np.exp(moves / np.where(is_log, centre, np.inf)), centre + moves)

    return _Law(keys.tolist(), values)


def _drawn(scenario: Scenario, count: int, seed: int) -> dict[str, np.ndarray]:
    laws = [
        (_fitted if each.fit else _stated)(scenario, each, f"uncertain.{index}")
        for index, each in enumerate(scenario.uncertain)
    ]
    keys = [key for law in laws for key in law.keys]
    for key in {key for key in keys if keys.count(key) > 1}:
        raise InputError(f"uncertain: has {key} twice")
    power = int(np.ceil(np.log2(count / REPLICATES)))
    sequences = [
        qmc.Sobol(len(keys), seed=each).random_base2(power) for each in np.random.default_rng(seed).spawn(REPLICATES)
    ]
    shares = np.stack(sequences, axis=1).reshape(-1, len(keys))[:count].clip(1e-12, 1 - 1e-12)
    parts = np.split(shares, np.cumsum([len(law.keys) for law in laws])[:-1], axis=1)
    return dict(zip(keys, np.hstack([law.values(part) for law, part in zip(laws, parts, strict=True)]).T, strict=True))


def draw(scenario: Scenario, count: int, seed: int, comm: Comm) -> dict[str, np.ndarray]:
    """So many values of each uncertain key, from scrambled Sobol sequences. More of them start with the same."""
    if not scenario.uncertain:
        raise InputError("uncertain: is required; add a table [[uncertain]] with a key and what it lies between")
    if not 2 * REPLICATES <= count <= limits.SAMPLES or seed < 0:
        raise InputError(f"samples: must be from {2 * REPLICATES} to {limits.SAMPLES:,}, and the seed not negative")
    return on_root(comm, partial(_drawn, scenario, count, seed))


def sample_of(scenario: Scenario, drawn: dict[str, np.ndarray], index: int) -> Scenario:
    return scenario.with_values({key: float(values[index]) for key, values in drawn.items()})
