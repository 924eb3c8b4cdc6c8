"""Audio inside Saygo is 16 kHz mono float32, with full scale at 1."""

import numpy as np
from numpy.typing import NDArray

RATE = 16000
BLOCK = 640  # 40 ms: what the microphone delivers and the encoder takes at a time.

Audio = NDArray[np.float32]
