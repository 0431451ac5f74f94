"""A handle on a model that the service keeps."""

from typing import Any

from bdca_client._documents import ModelState
from bdca_client._predictor import Predictor
from bdca_client._transport import Transport, item_path


class Model(Predictor):
    """A model that is kept until it is deleted. `Client` makes these."""

    def __init__(self, transport: Transport, state: ModelState) -> None:
        self.id = state.id
        self.state = state
        self._transport = transport
        self._path = item_path("model", state.id)

    def __repr__(self) -> str:
        return f"<Model {self.id}: {self.state.name or 'unnamed'}, k = {self.state.k}>"

    def document(self) -> dict[str, Any]:
        """The whole model, for `Client.import_model` or `bdca.load_model`."""
        document: dict[str, Any] = self._transport.document("GET", self._path).model
        return document

    def delete(self) -> None:
        """Remove the model for good. Jobs that were started from it still run."""
        self._transport.delete(self._path)
