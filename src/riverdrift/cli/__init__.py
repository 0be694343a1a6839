"""The `riverdrift` command: argument parsing and printing only."""

import atexit
import gc
import os
import sys
import warnings
from typing import Any

from riverdrift.cli.terminal import tolerate_any_encoding
from riverdrift.errors import InputError, RiverdriftError, RiverdriftWarning
from riverdrift.launcher import SeparateCopiesError, is_first_process, is_later_copy


def _fail(message: str, status: int) -> None:
    def report() -> None:
        print(f"error: {message}", file=sys.stderr, flush=True)

    if parallel := sys.modules.get("riverdrift.parallel"):
        parallel.fail_together(report, status)
    elif is_first_process():
        report()
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    # The ranks are the parallelism. Threads of the BLAS would only fight them for the cores.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Python would search the many objects of the imports for cycles, again and again, and once more on exit.
    gc.set_threshold(100_000, 2, 2)
    atexit.register(gc.freeze)
    sys.modules.setdefault("numba", None)  # type: ignore[arg-type]  # FFCx would import it, and never use it.
    # PETSc would report a plain SIGTERM, or a closed pipe, as a crash.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"
    tolerate_any_encoding()
    if arguments is None:
        # DOLFINx reads `sys.argv` on import, and fails on a name that the locale could not decode.
        arguments, sys.argv = sys.argv[1:], sys.argv[:1]
    from riverdrift.cli.commands import dispatch

    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", RiverdriftWarning)
        warnings.filterwarnings("ignore", "suspicious MPI execution")  # `communicator` says it once, with the fix.
        warnings.showwarning = show
        try:
            dispatch(arguments)
        except SeparateCopiesError as error:
            if is_later_copy():
                sys.exit(1)  # Every copy meets this, and the first one says it.
            _fail(str(error), 1)
        except RiverdriftError as error:
            _fail(str(error), 2 if isinstance(error, InputError) else 1)
        except MemoryError:
            _fail("out of memory. Use a larger numerics.element_size, or more ranks on more machines.", 1)
        except KeyboardInterrupt:
            _fail("interrupted", 130)
