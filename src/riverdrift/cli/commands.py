"""The commands. Each imports what it needs when it runs, so that help and bad input answer at once."""

import json
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import App, CycloptsError, Parameter

import riverdrift as rd
from riverdrift.errors import InputError
from riverdrift.launcher import is_first_process
from riverdrift.progress import showing

app = App(
    name="riverdrift",
    help="Does a species persist in a river, how fast does it spread, and what flow does it need?",
    version=rd.__version__,
    default_parameter=Parameter(negative=(), show_default=False),
)
Range = Annotated[tuple[str, str], Parameter(allow_leading_hyphen=True)]


@Parameter(name="*")
@dataclass(frozen=True)
class Options:
    set: Annotated[tuple[str, ...], Parameter(consume_multiple=False, json_list=False)] = ()
    """Change a key, as in `--set flow.discharge="2 m3/s"`. It may be repeated."""
    json: bool = False
    """Print one JSON object, in SI."""

    def values(self) -> dict[str, Any]:
        pairs = [item.partition("=") for item in self.set]
        if malformed := [key for key, equals, _ in pairs if not equals]:
            raise InputError(f"--set {malformed[0]}: should be KEY=VALUE")
        return {key.strip(): _value(text) for key, _, text in pairs}

    def load(self, file: Path) -> "rd.Scenario":
        return rd.load(file, self.values())

    def show(self, data: Any, text: object, *, first: bool) -> None:
        if first:
            print(json.dumps(data, allow_nan=False) if self.json else text)

    def answer(self, command: str, find: Callable[["rd.Scenario"], Any], file: Path, footer: str = "") -> None:
        """Find the answer for a scenario file, with progress on standard error, and print it."""
        scenario = self.load(file)
        with showing(command, shown=is_first_process()):
            result = find(scenario)
        from mpi4py import MPI

        self.show(result.to_dict(), f"{result}\n{footer}".rstrip(), first=MPI.COMM_WORLD.rank == 0)


@Parameter(name="*")
@dataclass(frozen=True)
class Saving:
    output: Path | None = None
    """A folder for the results, which `riverdrift view`, ParaView and PyVista open."""
    overwrite: bool = False
    """Replace a result that is already there."""


_PLAIN, _UNSAVED = Options(), Saving()


def _value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def _fact(item: Any, *, inner: bool = False) -> str:
    """One of a file's facts as text. A list within another is a range."""
    if isinstance(item, dict):
        return "; ".join(f"{key}: {_fact(value, inner=True)}" for key, value in item.items())
    if isinstance(item, list) and item and isinstance(item[0], dict):  # The repairs to a network.
        return "".join(
            f"\n  {len(each['lines']):,} × {each['what']}: {', '.join(map(str, each['lines'][:5]))}"
            + ", …" * (len(each["lines"]) > 5)
            for each in item
        )
    if isinstance(item, list):
        return (" to " if inner else "; ").join(_fact(value, inner=True) for value in item)
    return f"{item:.8g}" if isinstance(item, float) else str(item).removesuffix("T00:00:00").replace("\t", "tab")


@app.command(sort_key=1)
def flow(file: Path, /, *, saving: Saving = _UNSAVED, options: Options = _PLAIN) -> None:
    """Depths and speeds at time 0."""
    options.answer("flow", lambda scenario: rd.solve_flow(scenario, **vars(saving)), file)


@app.command(sort_key=2)
def run(
    file: Path,
    /,
    *,
    saving: Saving = _UNSAVED,
    resume: bool = False,
    estimate_error: bool = False,
    options: Options = _PLAIN,
) -> None:
    """Simulate the populations through time.

    Parameters
    ----------
    resume
        Go on from the checkpoint in the output folder.
    estimate_error
        Repeat the run with half the element size and step, and report the errors.
    """

    def find(scenario: "rd.Scenario") -> Any:
        return rd.simulate(scenario, **vars(saving), resume=resume, estimate_error=estimate_error)

    stored = f"To see it: riverdrift view {saving.output}, or open {saving.output}/fields.pvd in ParaView."
    unstored = "Nothing was stored: add --output FOLDER for fields and tables."
    options.answer("run", find, file, stored if saving.output else unstored)


@app.command(sort_key=3)
def steady(file: Path, /, *, saving: Saving = _UNSAVED, options: Options = _PLAIN) -> None:
    """The stable steady state."""
    options.answer("steady", lambda scenario: rd.steady_state(scenario, **vars(saving)), file)


@app.command(sort_key=4)
def persistence(file: Path, /, *, saving: Saving = _UNSAVED, options: Options = _PLAIN) -> None:
    """Each species' growth rate and R0 when rare, alone and among the others."""
    options.answer("persistence", lambda scenario: rd.persistence(scenario, **vars(saving)), file)


@app.command(sort_key=5)
def speed(file: Path, /, *, saving: Saving = _UNSAVED, options: Options = _PLAIN) -> None:
    """Each species' spreading speeds, or on a network when its front arrives in each reach."""
    options.answer("speed", lambda scenario: rd.spreading_speeds(scenario, **vars(saving)), file)


@app.command(sort_key=6)
def threshold(
    file: Path,
    /,
    *,
    vary: str,
    between: Range,
    species: str,
    invading: bool = False,
    of: Literal["growth", "speed"] = "growth",
    options: Options = _PLAIN,
) -> None:
    """The values of a scenario key at which a species starts or ceases to persist.

    Parameters
    ----------
    vary
        The dotted key, such as flow.discharge.
    between
        The two ends of its range.
    species
        The species' name.
    invading
        Judge it among the other species, and not alone.
    of
        What changes sign: the growth rate, or the upstream spreading speed.
    """

    def find(scenario: "rd.Scenario") -> Any:
        return rd.threshold(scenario, vary=vary, between=between, species=species, invading=invading, of=of)

    options.answer("threshold", find, file)


@app.command(sort_key=6.5)
def barriers(
    file: Path,
    /,
    *,
    by: Literal["abundance", "range", "growth_rate"] = "abundance",
    saving: Saving = _UNSAVED,
    options: Options = _PLAIN,
) -> None:
    """Rank the barriers by what removing or closing each does to each species.

    Parameters
    ----------
    by
        The change by which they are ordered.
    """
    options.answer("barriers", lambda scenario: rd.rank_barriers(scenario, by=by, **vars(saving)), file)


@app.command(sort_key=7)
def assess(
    file: Path,
    /,
    *,
    output: Path,
    vary: Annotated[tuple[str, ...], Parameter(consume_multiple=False)] = (),
    between: Annotated[tuple[tuple[str, str], ...], Parameter(consume_multiple=False, allow_leading_hyphen=True)] = (),
    overwrite: bool = False,
    options: Options = _PLAIN,
) -> None:
    """An environmental flow assessment, as a report.

    Parameters
    ----------
    output
        The folder for report.html and its tables.
    vary
        A dotted key to sweep (the discharge). Give it twice for a map of outcomes.
    between
        The two ends of that key's range.
    overwrite
        Replace a result that is already there.
    """
    if len(vary) != len(between):
        raise InputError("each --vary KEY needs its own --between A B")
    sweeps = dict(zip(vary, between, strict=True))

    def find(scenario: "rd.Scenario") -> Any:
        return rd.assess(scenario, vary=sweeps or None, output=output, overwrite=overwrite)

    options.answer("assess", find, file, f"The report is {output / 'report.html'}")


@app.command(sort_key=7.3)
def fit(file: Path, /, *, saving: Saving = _UNSAVED, options: Options = _PLAIN) -> None:
    """Estimate the keys in `fit.vary` from the scenario's observations."""
    stored = f"The fitted scenario is {saving.output}/fitted.toml, and its picture {saving.output}/fit.png."
    unstored = "Nothing was stored: add --output FOLDER for the fitted scenario and a picture of the residuals."
    options.answer(
        "fit", lambda scenario: rd.fit(scenario, **vars(saving)), file, stored if saving.output else unstored
    )


@app.command(sort_key=7.6)
def uncertainty(
    file: Path,
    /,
    *,
    samples: int = 256,
    seed: int = 0,
    speeds: Annotated[bool | None, Parameter(negative="--no-speeds")] = None,
    vary: str | None = None,
    between: Annotated[tuple[str, str] | None, Parameter(allow_leading_hyphen=True)] = None,
    saving: Saving = _UNSAVED,
    resume: bool = False,
    options: Options = _PLAIN,
) -> None:
    """The probability that each species persists, and what its doubt comes from.

    Parameters
    ----------
    samples
        How many to take (256).
    seed
        For another set of them.
    speeds
        Whether to find spreading speeds too (for one species in a reach that repeats).
    vary
        A dotted key, such as flow.discharge, whose critical values are wanted too.
    between
        The two ends of its range.
    resume
        Go on from the samples in the output folder.
    """

    def find(scenario: "rd.Scenario") -> Any:
        asked: dict[str, Any] = {"samples": samples, "seed": seed, "speeds": speeds, "vary": vary, "between": between}
        return rd.uncertainty(scenario, **asked, **vars(saving), resume=resume)

    options.answer("uncertainty", find, file)


@app.command(sort_key=8)
def inspect(file: Path, /, *, options: Options = _PLAIN) -> None:
    """What a data file is read as. `--set unit=cfs` and the like settle what it leaves open."""
    found = rd.inspect_file(rd.DataFile(file, **options.values()))
    lines = (f"{key:<18}{_fact(item)}" for key, item in found.items() if item not in (None, [], {}))
    options.show(found, "\n".join(lines), first=is_first_process())


@app.command(sort_key=9)
def view(
    folder: Path,
    kind: Literal["overview", "profile", "spacetime", "map", "probes"] = "overview",
    /,
    *,
    field: str | None = None,
    time: str | None = None,
    output: Path | None = None,
    json: bool = False,
) -> None:
    """Draw a stored result: in a window, or without a screen as a PNG file.

    Parameters
    ----------
    field
        A species, or for a map also depth, velocity or bed.
    time
        The time of a map (the last).
    output
        Save the picture to this file.
    """
    if is_first_process():
        path = rd.view(folder, kind, field=field, time=time, output=output)
        Options(json=json).show({"picture": path and str(path)}, f"Wrote {path}" if path else "", first=True)


@app.command(sort_key=10)
def example(name: str | None = None, folder: Path = Path(), /, *, json: bool = False) -> None:
    """List the example scenarios, or copy one into a folder."""
    from riverdrift.cli.examples import catalogue, copy_example

    if not is_first_process():
        return
    if name is None:
        listed = catalogue()
        text = "\n".join(f"{key:<16}{title}" for key, title in listed.items())
        Options(json=json).show({"examples": listed}, f"{text}\n\nCopy one with: riverdrift example NAME", first=True)
    else:
        files = [str(path) for path in copy_example(name, folder)]
        Options(json=json).show({"files": files}, f"Wrote {' and '.join(files)}", first=True)


@app.command(sort_key=11)
def doctor(*, json: bool = False) -> None:
    """Check MPI, DOLFINx, Gmsh, the compiler and rendering, and name the fix for what is missing."""
    from riverdrift.cli.doctor import examine

    if not is_first_process():
        return
    checks = examine()
    lines = (
        f"{'ok  ' if check.ok else 'FAIL'}  {check.name:<10}{check.found}"
        + f"\n      fix: {check.fix}" * (not check.ok)
        for check in checks
    )
    Options(json=json).show({"checks": [check._asdict() for check in checks]}, "\n".join(lines), first=True)
    if failed := [check.name for check in checks if not check.ok]:
        raise rd.SolveError(f"not working: {', '.join(failed)}")


def dispatch(arguments: list[str] | None) -> None:
    try:
        command, bound, _ = app.parse_args(arguments, print_error=False, exit_on_error=False)
    except CycloptsError as error:
        raise InputError(f"{error} (see riverdrift --help)") from None
    command(*bound.args, **bound.kwargs)
