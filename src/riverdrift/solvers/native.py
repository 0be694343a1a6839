"""C sources, compiled once into the cache of forms and called through ctypes."""

import ctypes
import hashlib
import os
import platform
import shlex
import sysconfig
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from riverdrift.caching import cache_folder
from riverdrift.errors import SolveError

_KERNELS = Path(__file__).parent / "kernels"
_FLAGS = ("-O3", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math", "-fPIC", "-shared")


@cache
def instruction_sets() -> str:
    """What this processor can run, where the system says. Each kind of processor has its own compiled files."""
    try:
        with Path("/proc/cpuinfo").open() as lines:
            return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        return ""


def _compile(source: str, flags: tuple[str, ...], library: Path) -> None:
    """The library takes its name only when it is whole, so processes need not wait for each other."""
    import subprocess

    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    try:
        with tempfile.TemporaryDirectory(prefix="riverdrift-", dir=library.parent) as scratch:
            draft = Path(scratch) / library.name
            command = [*compiler, *flags, "-x", "c", "-", "-o", str(draft), "-lm"]
            subprocess.run(command, input=source, text=True, capture_output=True, check=True)
            draft.replace(library)
    except (OSError, subprocess.CalledProcessError) as error:
        reason = getattr(error, "stderr", None) or error
        raise SolveError(f"cannot compile a kernel ({reason!s:.300}). `riverdrift doctor` names the fix.") from None


@cache
def load(source: str) -> ctypes.CDLL:
    flags: tuple[str, ...] = (*_FLAGS, "-march=native") if instruction_sets() else _FLAGS
    flags += ("-mprefer-vector-width=512",) * ("avx512f" in instruction_sets())
    identity = "\n".join([source, *flags, platform.machine(), instruction_sets()])
    library = cache_folder() / f"riverdrift_{hashlib.sha256(identity.encode()).hexdigest()[:32]}.so"
    try:
        return ctypes.CDLL(str(library))
    except OSError:
        _compile(source, flags, library)
    try:
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise SolveError(f"cannot load a kernel ({error}). Set RIVERDRIFT_CACHE to another folder.") from None


@cache
def kernel(*names: str) -> ctypes.CDLL:
    """These files of `kernels/`, compiled as one."""
    return load("".join((_KERNELS / name).read_text("utf-8") for name in ("common.h", *names)))


def pointer(array: np.ndarray | None) -> ctypes.c_void_p:
    """The caller keeps the array alive for as long as C may use it."""
    assert array is None or array.flags.c_contiguous
    return ctypes.c_void_p(None if array is None else array.__array_interface__["data"][0])


def view(address: int, count: int) -> np.ndarray:
    """C's doubles, as an array that shares their memory."""
    return np.frombuffer((ctypes.c_double * count).from_address(address)) if count else np.empty(0)


def aligned_zeros(count: int) -> np.ndarray:
    """Doubles that start on a cache line."""
    spare = np.zeros(count + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:count]


def return_freed_memory() -> None:
    """glibc keeps freed blocks for small requests, and a large one cannot use them."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def structure(integers: str = "", doubles: str = "", pointers: str = "") -> Any:
    """A C struct whose members have these names, in this order."""
    kinds = [(integers, ctypes.c_int64), (doubles, ctypes.c_double), (pointers, ctypes.c_void_p)]
    members = [(name, kind) for names, kind in kinds for name in names.split()]
    return type("Structure", (ctypes.Structure,), {"_fields_": members})


class Callbacks:
    """Python functions for C to call. An exception makes one return 0, and `check` raises it afterwards."""

    _raised: ClassVar[list[BaseException]] = []

    def __init__(self) -> None:
        self._kept: list[Any] = []

    def wrap(self, function: Callable[..., Any], *argument_types: Any) -> ctypes.c_void_p:
        def guarded(*arguments: Any) -> int:
            try:
                function(*arguments)
            except BaseException as error:
                Callbacks._raised.append(error)
                return 0
            return 1

        self._kept.append(ctypes.CFUNCTYPE(ctypes.c_int, *argument_types)(guarded))
        return ctypes.cast(self._kept[-1], ctypes.c_void_p)

    def summing(self, comm: Any) -> ctypes.c_void_p:
        """`Sum` of `common.h`, which is null on one rank."""
        from mpi4py import MPI

        def add_up(address: int, count: int) -> None:
            comm.Allreduce(MPI.IN_PLACE, view(address, count))

        return self.wrap(add_up, ctypes.c_void_p, ctypes.c_int64) if comm.size > 1 else ctypes.c_void_p()

    @classmethod
    def check(cls, succeeded: int) -> None:
        if not succeeded:
            # Only an interrupt can strike between C and the guard.
            raise cls._raised.pop() if cls._raised else KeyboardInterrupt
