"""scikit-learn's conventions."""

import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Any, Self

import numpy as np

from dpstream.arrays import Ints
from dpstream.conventions.centers import CentersInUse, given, pandas_index
from dpstream.errors import InputError
from dpstream.rows.names import list_of

_OUTPUTS = ("default", "pandas", "polars")


class AsScikitEstimator(CentersInUse):
    _estimator_type = "clusterer"

    def transform(self, rows: Any) -> Any:
        """Each row's distance to each center; NaN for ⊥. Not private. See `set_output`."""
        distances, output = super().transform(rows), self._output()
        if output == "default":
            return distances
        library, names = import_module(output), self.get_feature_names_out().tolist()
        if output == "polars":
            return library.DataFrame(distances, schema=names, orient="row")
        return library.DataFrame(distances, index=pandas_index(rows), columns=names, copy=False)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Have `transform` give a "pandas" or "polars" frame, or by "default" an array."""
        if transform is not None:
            # scikit-learn's `clone` carries over an attribute of this name.
            self._sklearn_output_config = {"transform": _checked_output(transform)}
        return self

    def fit_predict(self, rows: Any, y: object = None, *, person: Any = None) -> Ints:
        return self.fit(rows, **given(person=person)).predict(rows)

    def fit_transform(self, rows: Any, y: object = None, *, person: Any = None) -> Any:
        return self.fit(rows, **given(person=person)).transform(rows)

    @property
    def n_features_in_(self) -> int:
        if (width := self._schema().width) is None:
            raise AttributeError("with scalar bounds, the width is unknown until the first row")
        return width

    @property
    def feature_names_in_(self) -> np.ndarray:
        if (names := self._schema().public.names) is None:
            raise AttributeError("the columns have no names")
        return np.array(names, dtype=object)

    def get_feature_names_out(self, input_features: Iterable[Any] | None = None) -> np.ndarray:
        """The names of the columns of `transform`."""
        if input_features is not None:
            self._require_inputs(list(input_features))
        count = (
            self.n_clusters if (shown := self._shown()) is None else len(shown.published.centers)
        )
        return np.array([f"privateclustering{i}" for i in range(count)], dtype=object)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        return Tags(
            estimator_type=self._estimator_type,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(allow_nan=True),
            requires_fit=False,
        )

    def get_metadata_routing(self) -> Any:
        """Under scikit-learn's metadata routing, ask for `person`: no request need be set."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        for method in (request.fit, request.partial_fit):
            method.add_request(param="person", alias=True)
        return request

    def _output(self) -> str:
        if chosen := getattr(self, "_sklearn_output_config", {}).get("transform"):
            return str(chosen)
        # Only if scikit-learn has been imported can its global setting have changed.
        sklearn = sys.modules.get("sklearn")
        return _checked_output(sklearn.get_config()["transform_output"] if sklearn else "default")

    def _require_inputs(self, columns: list[Any]) -> None:
        schema = self._schema().public
        if schema.names is None and schema.width not in (None, len(columns)):
            raise InputError(f"input_features should have length equal to {schema.width}")
        # Named bounds may differ from an array's x0, x1, …, and so may names that are not text.
        learned = [] if schema.selects else [n for n in schema.names or () if isinstance(n, str)]
        if any({name, list_of(name)}.isdisjoint(columns) for name in learned):
            raise InputError("input_features is not equal to feature_names_in_")


def _checked_output(output: str) -> str:
    if output not in _OUTPUTS:
        raise InputError(f"transform must be one of {', '.join(_OUTPUTS)}, got {output!r}")
    return output
