"""The fitted model: what a clustering job keeps, and how it labels and describes rows."""

from bdca_tabular.model.assignment import DROPPED, Assignment
from bdca_tabular.model.document import ModelDocument
from bdca_tabular.model.fitted import Model, restore
from bdca_tabular.model.prediction import predict
from bdca_tabular.model.profiles import Profile, profile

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
