"""Meshing inside a script that uses Gmsh itself."""

import gmsh
import numpy as np
import pytest

from riverdrift.mesh.gmsh_session import generate, gmsh_model

OPTIONS = {
    "General.Terminal": 1,
    "General.Verbosity": 1,
    "Mesh.Algorithm": 5,
    "Mesh.ElementOrder": 2,
    "Mesh.MeshSizeFactor": 3,
    "Mesh.MeshSizeMin": 0.6,
    "Mesh.RecombineAll": 1,
    "Mesh.Smoothing": 5,
    "Mesh.SubdivisionAlgorithm": 1,
}


def our_mesh():
    with gmsh_model() as session:
        shapes = session.model.geo
        corners = [shapes.addPoint(x, y, 0, 0.5) for x, y in ((0, 0), (90, 0), (2, 3))]
        sides = [shapes.addLine(corners[i - 1], corners[i]) for i in range(3)]
        shapes.addPlaneSurface([shapes.addCurveLoop(sides)])
        shapes.synchronize()
        return generate(session, 2)


def their_nodes():
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    return gmsh.model.mesh.getNodes()[1]


def test_a_scripts_own_gmsh_and_ours_do_not_disturb_each_other():
    expected = our_mesh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in OPTIONS.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("disk")
        gmsh.model.occ.addDisk(0, 0, 0, 3, 3)
        gmsh.model.occ.synchronize()
        gmsh.model.add("later")
        gmsh.model.setCurrent("disk")
        models, nodes = gmsh.model.list(), their_nodes()
        assert all(map(np.array_equal, our_mesh(), expected))
        assert {name: gmsh.option.getNumber(name) for name in OPTIONS} == OPTIONS
        assert (gmsh.model.getCurrent(), gmsh.model.list()) == ("disk", models)
        assert their_nodes() == pytest.approx(nodes, abs=1e-9)
    finally:
        gmsh.finalize()
