"""The fitted model: what a clustering job keeps, and how it labels and describes rows."""

from bdca_tabular.model.document import ModelDocument
from bdca_tabular.model.fitted import DROPPED, Model, RowLabels, restore
from bdca_tabular.model.prediction import predict
from bdca_tabular.model.profiles import Profile, Profiles, profile

__all__ = [
    "DROPPED",
    "Model",
    "ModelDocument",
    "Profile",
    "Profiles",
    "RowLabels",
    "predict",
    "profile",
    "restore",
]
