"""Tests and estimators for monotonicity in econometrics."""

import lazy_loader

# The public names stand in __init__.pyi, and each is loaded when first used (SPEC 1).
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
