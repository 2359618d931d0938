"""numpy's own normals, number for number, several times faster.

Nearly every draw of numpy's ziggurat takes one random word and lands inside a rectangle. Most of
its time goes on a call through a pointer and a mispredicted branch on the sign. This loop does
that common case itself, on the generator's state, and hands every other draw to the generator.
"""

import numba
import numpy as np
from numba.np.random._constants import ki_double, wi_double

CACHE: bool = globals().get("CACHE", False)  # set by `load_compiled`
_SIGNED_WIDTHS = np.concatenate([wi_double, -wi_double])
_INNER_EDGES = ki_double.astype(np.int64)


@numba.njit(cache=CACHE, nogil=True)
def fill(generator: np.random.Generator, state: np.ndarray, out: np.ndarray) -> None:
    """`state` is a view of the four words of the generator's SFC64."""
    u = np.uint64
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for index in range(len(out)):
        word = a + b + counter
        # Eight bits choose the layer, one the sign, and 52 the position.
        position = np.int64((word >> u(9)) & u(2**52 - 1))
        if position < _INNER_EDGES[word & u(255)]:
            out[index] = position * _SIGNED_WIDTHS[word & u(511)]
            a, b, c = b ^ (b >> u(11)), c + (c << u(3)), ((c << u(24)) | (c >> u(40))) + word
            counter += u(1)
        else:
            state[0], state[1], state[2], state[3] = a, b, c, counter
            out[index] = generator.standard_normal()
            a, b, c, counter = state[0], state[1], state[2], state[3]
    state[0], state[1], state[2], state[3] = a, b, c, counter
