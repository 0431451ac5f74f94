"""The fitted model: what a clustering job keeps, and how it labels and describes rows."""

from tabular.model.assignment import DROPPED, Assignment
from tabular.model.document import ModelDocument
from tabular.model.fitted import Model, restore
from tabular.model.prediction import predict
from tabular.model.profiles import Profile, profile

__all__ = [
    "DROPPED",
    "Assignment",
    "Model",
    "ModelDocument",
    "Profile",
    "predict",
    "profile",
    "restore",
]
