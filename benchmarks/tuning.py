"""Finding a solver's cheapest settings that reach a given error."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any

from benchmarks.timing import Run, RunError

type Settings = dict[str, Any]

_HOPELESS = 1.2  # A search ends once its runs cost this many times the cheapest that is accurate enough.


def grid(**choices: Iterable[Any]) -> list[Settings]:
    """Every combination of the choices."""
    return [dict(zip(choices, chosen, strict=True)) for chosen in product(*choices.values())]


def cheapest(
    name: str,
    solve: Callable[..., Run],
    candidates: Iterable[Settings],
    error: Callable[[Run], float],
    tolerances: Sequence[float],
    work: Callable[[Settings], float] | None = None,
) -> None:
    """Print each candidate's processor time and error, and then the best of them for each tolerance.

    `work` guesses the cost of settings, in any unit. With it, the dear candidates need not be tried.
    """
    tried: list[tuple[Settings, Run]] = []
    enough_work = float("inf")
    for settings in sorted(candidates, key=work) if work else candidates:
        if work and work(settings) > enough_work:
            break
        try:
            run = solve(**settings)
        except RunError as failure:
            print(f"{name} {settings}: {str(failure).splitlines()[-1]}", flush=True)
            continue
        print(f"{name} {settings}: {run['cpu_seconds']:.2f} s, error {error(run):.3%}", flush=True)
        tried.append((settings, run))
        if work and error(run) <= min(tolerances):
            enough_work = min(enough_work, _HOPELESS * work(settings))
    for tolerance in tolerances:
        passed = [(settings, run) for settings, run in tried if error(run) <= tolerance]
        best = min(passed, key=lambda pair: pair[1]["cpu_seconds"], default=None)
        print(f"{name}: the cheapest within {tolerance:.1%} is {best}\n", flush=True)
