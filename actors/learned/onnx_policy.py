"""A policy that is an ONNX file."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...configs.errors import InputError
from ...onnx_models.session import open_session
from ..missing_package import missing_package_explained

_MASK = "action_mask"
_TYPES = {"tensor(float)": np.float32, "tensor(bool)": np.bool_, "tensor(int8)": np.int8}


class OnnxPolicy:
    """It is run on one observation at a time, so that no user's can bear on another's action."""

    def __init__(self, path: Path, layout: str) -> None:
        self._path, self._layout = path, layout
        if not path.is_file():
            raise InputError(f"there is no file {path}. Each device or node that runs it needs a copy there.")
        try:
            model = path.read_bytes()
        except OSError as error:
            raise InputError(f"the policy {path} cannot be read: {error.strerror}.") from None
        with missing_package_explained():
            self._session = open_session(model, str(path))
        self._inputs = {own.name: own for own in self._session.get_inputs()}
        if self._inputs.keys() - {_MASK} != {layout}:
            raise InputError(
                f"{path} has the inputs {', '.join(self._inputs) or 'none'}, so it is not for this kind of "
                f"policy, or for another version of its observations. This one gives {layout}, "
                f"and {_MASK} if that is wanted."
            )
        for own in self._inputs.values():
            if own.type != "tensor(float)" and (own.name == layout or own.type not in _TYPES):
                raise InputError(f"the input {own.name} of {path} is a {own.type}, and must be of float32.")
        outputs = self._session.get_outputs()
        if not outputs or "int" not in outputs[0].type:
            raise InputError(f"the first output of {path} must be the action, in whole numbers, not scores.")
        self._output = outputs[0].name

    def __reduce__(self) -> tuple[Any, ...]:
        """A session cannot be copied or sent, so a copy opens the file again."""
        return OnnxPolicy, (self._path, self._layout)

    def __call__(self, observation: NDArray[np.float32], mask: NDArray[np.bool_]) -> Any:
        given: dict[str, NDArray[Any]] = {self._layout: observation[None], _MASK: mask[None]}
        feed: dict[str, NDArray[Any]] = {}
        for name, own in self._inputs.items():
            shape = given[name].shape
            if len(own.shape) != len(shape) or any(
                isinstance(size, int) and size != due for size, due in zip(own.shape, shape, strict=True)
            ):
                raise InputError(
                    f"{self._path} takes {name} in the shape {own.shape}, "
                    f"and this scenario gives {list(shape)}."
                )
            feed[name] = given[name].astype(_TYPES[own.type])
        (actions,) = self._session.run([self._output], feed)
        return actions[0] if actions.shape[:1] == (1,) else actions
