"""Embeddings from an ONNX re-identification network."""

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Image, Network

_USUAL_SIZE = 128, 256
_IMAGENET_MEAN = 255 * np.array([0.485, 0.456, 0.406], np.float32)
_IMAGENET_STD = 255 * np.array([0.229, 0.224, 0.225], np.float32)


class CropNetwork:
    """Runs a network that takes RGB crops, normalised as for ImageNet, and gives a vector each."""

    def __init__(self, network: Network) -> None:
        batch, _, rows, columns = network.input_shape
        self._network, self._batch = network, batch or 1
        self._size = columns or _USUAL_SIZE[0], rows or _USUAL_SIZE[1]
        outputs = self._run(np.zeros((8, 8, 3), np.uint8), np.ones(3))
        if sum(side > 1 for side in outputs[0].shape[1:]) != 1:
            found = ", ".join(str(list(output.shape)) for output in outputs)
            raise InputError(
                f"{network.name}: not an embedder: its outputs are {found}, not [batch, features]"
            )
        self.dimensions = int(outputs[0][0].size)

    def features(self, image: Image, boxes: Floats, balance: Floats) -> Floats:
        """The (n, d) features of boxes that overlap the picture, its channels times `balance`."""
        low = np.maximum(np.floor(boxes[:, :2]), 0).astype(int)
        high = np.ceil(boxes[:, :2] + boxes[:, 2:]).astype(int)
        features = np.empty((len(boxes), self.dimensions))
        for row, ((left, top), (right, bottom)) in enumerate(zip(low, high, strict=True)):
            features[row] = self._run(image[top:bottom, left:right], balance)[0][0].ravel()
        return features

    def _run(self, crop: Image, balance: Floats) -> list[Floats]:
        rgb = np.minimum(cv2.resize(crop, self._size) * balance.astype(np.float32), 255)[..., ::-1]
        planes = ((rgb - _IMAGENET_MEAN) / _IMAGENET_STD).transpose(2, 0, 1)
        return self._network.run(np.repeat(planes[None], self._batch, axis=0))
