"""`fit` in scikit-learn's shape. Where that is installed, its own checks of the input apply."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from agent.arrays import Array, as_points
from agent.errors import InputError
from agent.library import fit, fit_in_any_dimensions


class _WithoutScikitLearn:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.endswith("_")}

    def set_params(self, **params: Any) -> Self:
        for name in params.keys() - self.get_params().keys():
            raise InputError(f"Regressor has no parameter '{name}'; choose from {', '.join(self.get_params())}")
        vars(self).update(params)
        return self

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        return float(vars(self)["map_"].score(X, y).r2)

    def _to_fit(self, X: ArrayLike, y: ArrayLike) -> tuple[Array, ArrayLike]:
        return as_points(X, 2, 3), y

    def _to_predict(self, X: ArrayLike) -> ArrayLike:
        if not hasattr(self, "map_"):
            raise InputError("this Regressor is not fitted yet: call fit first")
        return X


if TYPE_CHECKING:
    _Base = _WithoutScikitLearn
else:
    try:
        from sklearn.base import BaseEstimator, RegressorMixin
        from sklearn.utils.validation import check_is_fitted, validate_data
    except ImportError:
        _Base = _WithoutScikitLearn
    else:

        class _Base(RegressorMixin, BaseEstimator):
            def _to_fit(self, X: ArrayLike, y: ArrayLike) -> tuple[Array, ArrayLike]:
                return validate_data(self, X, y, dtype=float, y_numeric=True)

            def _to_predict(self, X: ArrayLike) -> ArrayLike:
                check_is_fitted(self)
                return validate_data(self, X, dtype=float, reset=False)


class Regressor(_Base):
    """The parameters are those of `leadline.fit`, and the fitted map is `map_`.

    scikit-learn expects any number of features to do: other than two or three are kriged as a volume is.
    """

    def __init__(
        self,
        estimator: Any = "auto",
        *,
        area: Any = None,
        noise_sd: float | None = None,
        shoreline: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        self.estimator, self.area, self.noise_sd = estimator, area, noise_sd
        self.shoreline, self.options = shoreline, options

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        points, values = self._to_fit(X, y)
        if points.shape[1] in (2, 3):
            known: dict[str, Any] = {"area": self.area, "noise_sd": self.noise_sd, "shoreline": self.shoreline}
            self.map_ = fit(points, values, estimator=self.estimator, **known, **(self.options or {}))
        elif self.estimator != "auto" or self.area is not None or self.shoreline or self.options:
            raise InputError(f"X has {points.shape[1]} feature(s): an area, an estimator or options need 2 or 3")
        else:
            self.map_ = fit_in_any_dimensions(points, values, self.noise_sd)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        points = self._to_predict(X)
        mean, variance = self.map_.predict(points)
        return (mean, np.sqrt(variance)) if return_std else mean
