"""Time riverdrift beside its peers, print Markdown tables, and write each row's runs to out/bench/."""

import argparse
import json
import sys
import time
from types import ModuleType

from benchmarks import machine
from benchmarks.rows import assess, competitors, fit, flow, memory, networks, ranks, records, scaling, seasons
from benchmarks.table import markdown
from benchmarks.timing import OUTPUT, RunError

ROWS = {
    row.__name__.rpartition(".")[2]: row
    for row in (seasons, competitors, flow, records, assess, ranks, scaling, memory, networks, fit)
}


def _options() -> argparse.Namespace:
    listing = "\n".join(f"  {name:12} {str(row.__doc__).splitlines()[0]}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=f"rows:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to run (all)")
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median (3)")
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--tune",
        choices=("ours", "peers"),
        const="ours",
        nargs="?",
        help="search for the cheapest settings: ours, or the peers' (slow)",
    )
    instead.add_argument("--reference", action="store_true", help="recompute the converged values (slow)")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"no row is called {', '.join(unknown)}; choose from {', '.join(ROWS)}")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    return options


def _measure(rows: dict[str, ModuleType], repeats: int) -> int:
    """A row that fails is reported, and does not stop the others. Returns the exit status."""
    hardware, lines, failures = machine.describe(), [], []
    for name, row in rows.items():
        start, file = time.perf_counter(), OUTPUT / f"{name}.json"
        file.unlink(missing_ok=True)
        try:
            found = row.measure(repeats)
        except RunError as error:
            print(error, file=sys.stderr)
            failures.append(f"\nThe row `{name}` failed: {str(error).splitlines()[-1]}")
            continue
        lines += found
        seconds = time.perf_counter() - start
        stored = {"machine": hardware, "seconds": seconds, "lines": [line.record() for line in found]}
        file.write_text(json.dumps(stored, indent=2))
        print(f"{name}: {seconds:.0f} s", file=sys.stderr)
    footer = f"\nMedians; runs of each: {repeats}. One thread per rank. {machine.summary(hardware)}"
    print(markdown(lines), *failures, footer, sep="\n")
    return 1 if failures else 0


def main() -> int:
    options = _options()
    rows = {name: ROWS[name] for name in options.rows or ROWS}
    OUTPUT.mkdir(parents=True, exist_ok=True)
    if not (options.tune or options.reference):
        return _measure(rows, options.repeats)
    wanted = f"tune_{options.tune}" if options.tune else "reference"
    for name, row in rows.items():
        if task := getattr(row, wanted, None):
            print(f"\n## {name}", flush=True)
            task()
    return 0


if __name__ == "__main__":
    sys.exit(main())
