# For macOS, ARM and clusters. From the root of the checkout:
#     conda env create -f containers/environment.yml
#     conda activate riverdrift
#     pip install --no-deps .
# Without --no-deps, pip would put a second DOLFINx and MPI over these on Linux x86-64.
name: riverdrift
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - pip
  # DOLFINx brings mpi4py, petsc4py, slepc4py and a C compiler.
  - fenics-dolfinx=0.11
  - petsc=*=real_*
  - mpich
  # The other dependencies in pyproject.toml
  - cyclopts>=4
  - defusedxml>=0.7
  - jinja2>=3.1
  - lazy-loader>=0.4
  - matplotlib-base>=3.9
  - numpy>=2
  - pint>=0.24.4
  - pydantic>=2.9
  - python-gmsh>=4.13
  - pyvista>=0.45
  - rich>=13.6
  - scipy>=1.14
  - shapely>=2.1
  - tomli-w>=1
  # The extra "field"
  - h5py>=3.12.1
  - netcdf4>=1.7.2
  - openpyxl>=3.1
  - pyogrio>=0.10
  - pyproj>=3.6.1
  - rasterio>=1.4
