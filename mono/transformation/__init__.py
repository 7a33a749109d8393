"""The transformation model of Horowitz (1996)."""

from mono.core._band import Band
from mono.transformation._box_cox import BoxCox
from mono.transformation._fit import transformation_model
from mono.transformation._model import TransformationModel

__all__ = ["Band", "BoxCox", "TransformationModel", "transformation_model"]
