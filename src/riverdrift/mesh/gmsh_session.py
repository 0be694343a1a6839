"""Using Gmsh without disturbing a script that has it open too."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from riverdrift.errors import SolveError

# Gmsh's options belong to the process. These are the ones that bear on meshes of lines and plane surfaces, at
# their defaults but for silence. Gmsh's own `restoreDefaults` cannot be undone, and deletes the user's settings.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,
    "General.NumThreads": 1,
    "Geometry.AutoCoherence": 1,
    "Geometry.OldRuledSurface": 0,
    "Geometry.ScalingFactor": 1,
    "Geometry.Tolerance": 1e-8,
    "Mesh.Algorithm": 6,
    "Mesh.AlgorithmSwitchOnFailure": 1,
    "Mesh.AnisoMax": 1e33,
    "Mesh.ElementOrder": 1,
    "Mesh.FirstElementTag": 1,
    "Mesh.FirstNodeTag": 1,
    "Mesh.FlexibleTransfinite": 0,
    "Mesh.HighOrderOptimize": 0,
    "Mesh.LcIntegrationPrecision": 1e-9,
    "Mesh.MaxNumThreads1D": 0,
    "Mesh.MaxNumThreads2D": 0,
    "Mesh.MaxRetries": 10,
    "Mesh.MeshOnlyEmpty": 0,
    "Mesh.MeshOnlyVisible": 0,
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromParametricPoints": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumLineNodes": 2,
    "Mesh.NbPartitions": 0,
    "Mesh.OldInitialDelaunay2D": 0,
    "Mesh.RandomFactor": 1e-9,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombinationAlgorithm": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 1,
    "Mesh.SmoothRatio": 1.8,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
    "Mesh.ToleranceEdgeLength": 0,
    "Mesh.ToleranceInitialDelaunay": 1e-12,
}


def _restore_extent(gmsh: Any, diagonal: float) -> None:
    """Gmsh takes default element sizes from the extent of the last model that was built, whichever is current."""
    side = diagonal / math.sqrt(3)
    gmsh.model.add("riverdrift")
    gmsh.model.geo.addPoint(0, 0, 0)
    gmsh.model.geo.addPoint(side, side, side)
    gmsh.model.geo.synchronize()
    gmsh.model.remove()


@contextmanager
def gmsh_model() -> Iterator[Any]:
    """The `gmsh` module, with an empty and silent model of its own.

    If the caller's script has Gmsh open, its options do not reach this model, and all is left as it was.
    """
    try:
        import gmsh
    except OSError as error:
        raise SolveError(f"Gmsh cannot start ({error}). `riverdrift doctor` names the fix.") from None
    with ExitStack() as undo:
        borrowed = gmsh.isInitialized()
        if not borrowed:
            gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        for name, value in _OPTIONS.items():
            undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        if borrowed and gmsh.model.list():
            undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
            undo.callback(_restore_extent, gmsh, gmsh.option.getNumber("General.BoundingBoxSize"))
        gmsh.model.add("riverdrift")
        undo.callback(gmsh.model.remove)
        yield gmsh


def generate(gmsh: Any, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """Mesh the current model. Returns the points that cells use, and the cells as indices into them."""
    gmsh.model.mesh.generate(dim)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    _, corners = gmsh.model.mesh.getElementsByType(dim)  # Gmsh numbers lines 1 and triangles 2.
    position = np.zeros(int(tags.max()) + 1, dtype=np.int64)
    position[tags] = np.arange(len(tags))
    used, cells = np.unique(position[corners], return_inverse=True)
    return coordinates.reshape(-1, 3)[used, :dim], cells.reshape(-1, dim + 1)
