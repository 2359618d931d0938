"""The schemes: each file here but `scheme.py` declares one, as `SCHEME`, and gives it its name.

Reading a study imports them all, so they import sympy only inside their functions.
"""

from importlib import import_module
from pkgutil import iter_modules

from epicore.schemes.scheme import Scheme

SCHEMES: dict[str, Scheme] = {
    module.name: import_module(f"{__name__}.{module.name}").SCHEME
    for module in iter_modules(__path__)
    if module.name != "scheme"
}
