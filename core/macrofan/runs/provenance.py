"""What it takes to make a run again."""

from dataclasses import dataclass
from typing import Any

import numba
import numpy
import scipy

from macrofan.data.dataset import Sources
from macrofan.forecasting.model_input import PACKAGE_VERSION
from macrofan.study.files import study_to_json
from macrofan.study.schema import Study


@dataclass(frozen=True)
class DataHash:
    dataset: str
    sha256: str
    released: str | None = None


@dataclass(frozen=True, kw_only=True)
class Provenance:
    study: dict[str, Any]
    seed: int
    data: list[DataHash]
    package_version: str
    libraries: dict[str, str]

    @classmethod
    def of(cls, study: Study, sources: Sources) -> "Provenance":
        return cls(
            study=study_to_json(study.pinned()),
            seed=study.seed,
            data=[
                DataHash(each.dataset, each.data.content_hash, each.released.isoformat() if each.released else None)
                for each in sources.vintages
            ],
            package_version=PACKAGE_VERSION,
            libraries={library.__name__: library.__version__ for library in (numpy, scipy, numba)},
        )
