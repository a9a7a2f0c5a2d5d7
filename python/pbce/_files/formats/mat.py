"""MATLAB's .mat, up to v7.3. SciPy is slow to import, so it is loaded on first use."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pbce._files.blocks import ResultBlock, join
from pbce._files.fields import arrays
from pbce._files.formats import hdf5, mat5
from pbce._files.stored import RefusedError, Stored, in_memory, parsing

_OCTAVE = (b"# Created by Octave", b"# name:", b"Octave-1-")  # how its own formats start


def read(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat
    from scipy.io.matlab import matfile_version

    with parsing(path, "a .mat file"), path.open("rb") as stream:
        if stream.read(max(map(len, _OCTAVE))).startswith(_OCTAVE):
            raise RefusedError(
                f"{path} is in Octave's own format, not MATLAB's. In Octave, load it and save it again with "
                "`save -v7`."
            )
        stream.seek(0)
        version, _ = matfile_version(stream)
        stream.seek(0)
        if version == 0:
            found = loadmat(stream).items()
            return {name: in_memory(value) for name, value in found if isinstance(value, np.ndarray)}
        if version == 1:
            return mat5.variables(stream.read())
    return hdf5.read(path)


def read_result(path: Path) -> dict[str, Any]:
    saved = {name: stored.whole() for name, stored in read(path).items()}
    with parsing(path, "a result that pbce saved"):
        shapes = json.loads(saved["shapes"].item()) if "shapes" in saved else {}
        return {name: saved[name].reshape(shape) for name, shape in shapes.items()}


def write(stream: BinaryIO, blocks: Iterable[ResultBlock]) -> None:
    from scipy.io import savemat
    from scipy.io.matlab import MatWriteError

    content = arrays(join(block.result for block in blocks))
    # MATLAB gives every array at least two dimensions.
    content["shapes"] = json.dumps({name: np.shape(value) for name, value in content.items()})
    try:
        savemat(stream, content)
    except (MatWriteError, OverflowError) as error:
        raise ValueError("the result is too large for a .mat file. Save it as .npz.") from error
