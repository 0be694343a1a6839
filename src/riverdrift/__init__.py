"""Does a species persist in a river, how fast does it spread, and what flow does it need?

`__init__.pyi` lists the public API. Names are imported when they are first used, so that stating a scenario
does not start MPI.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
