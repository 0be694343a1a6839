"""Grids along the banks: their numbering, their taper, and their fit to a surveyed outline."""

import numpy as np
import pytest
import synthetic

from riverdrift.mesh import lattice, triangles
from riverdrift.mesh.gmsh_session import generate, gmsh_model
from riverdrift.mesh.resolution import Resolution, tapered
from riverdrift.mesh.surveyed import Survey
from riverdrift.scenario.datafile import DataFile


def test_a_grid_is_numbered_as_in_checkpoints_written_on_gmshs():
    along, across = 7, 4
    with gmsh_model() as gmsh:
        shapes = gmsh.model.geo
        corners = [shapes.addPoint(i, j, 0) for i, j in ((0, 0), (along, 0), (along, across), (0, across))]
        sides = [shapes.addLine(corners[i], corners[(i + 1) % 4]) for i in range(4)]
        for side, count in zip(sides, (along, across) * 2, strict=True):
            shapes.mesh.setTransfiniteCurve(side, count + 1)
        shapes.mesh.setTransfiniteSurface(shapes.addPlaneSurface([shapes.addCurveLoop(sides)]))
        shapes.synchronize()
        points, cells = generate(gmsh, 2)
    row, column, ours = lattice.grid(along, across)
    assert np.array_equal(np.column_stack([row, column]), np.rint(points))
    assert np.array_equal(ours, cells)


@pytest.mark.parametrize("taper", [1, 2.5, 5])
def test_tapered_elements_are_no_wider_than_was_asked(taper):
    count = int(Resolution(1, 0.7, taper=taper).cells_across(20))
    widths = 10 * np.diff(tapered(np.linspace(-1, 1, count + 1), taper))
    assert widths.sum() == pytest.approx(20)
    assert 0.65 < widths.max() <= 0.7
    assert widths.max() / widths[0] == pytest.approx(taper, rel=0.03)


def between(folder, left, right):
    def table(name, header, *columns):
        return DataFile(synthetic.write_table(folder / name, header, *columns))

    soundings = np.mgrid[-130:171:10, -130:131:10].reshape(2, -1).T
    bed = table("bed.csv", "x (m),y (m),z (m)", soundings, 0 * soundings[:, 0])
    banks = table("left.csv", "x (m),y (m)", left), table("right.csv", "x (m),y (m)", right)
    return Survey(centreline=None, width=None, banks=banks, bathymetry=bed)


def test_round_a_bend_the_columns_are_the_streamlines_of_a_free_vortex(tmp_path):
    angle = np.linspace(0, 2, 200)
    inner, outer = (radius * np.column_stack([np.cos(angle), np.sin(angle)]) for radius in (30, 50))
    survey = between(tmp_path, inner, outer)
    coarse, fine = survey.along_banks(20, 8, 1.0), survey.along_banks(40, 16, 1.0)
    row, column, _ = lattice.grid(40, 16)
    assert np.hypot(*fine.points.T) == pytest.approx(50 * 0.6 ** (column / 16), abs=0.03)
    assert np.arctan2(*fine.points.T[::-1]) == pytest.approx(row / 20, abs=0.003)
    assert triangles.areas(fine.points, fine.cells).min() > 0
    assert np.abs(coarse.points[:, None] - fine.points).sum(axis=2).min(axis=1).max() < 1e-9


def test_an_outline_with_a_bay_has_no_grid(tmp_path):
    left = np.array([[0, 10], [50, 10], [50, 30], [70, 30], [70, 10], [150, 10]])
    assert between(tmp_path, left, np.array([[0, -10], [150, -10]])).grid is None
