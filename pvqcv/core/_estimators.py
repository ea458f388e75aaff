"""PVQ as scikit-learn estimators."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.svm import LinearSVC
from sklearn.utils.validation import check_is_fitted, validate_data

from pvqcv.core._codes import Codes
from pvqcv.core._encode import encode

Method = Literal["exact", "fast"]
_FLOATS = [np.float64, np.float32]


class PVQTransformer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Replaces each sample by its PVQ approximation with `k` pulses (paper eq. 2).

    With `normalise`, the gain is dropped and samples come out at length 1, as from `Normalizer`.
    `method` is that of `pvqcv.encode`. Nothing is learnt: `fit` only checks and notes the features.
    """

    def __init__(self, k: int = 64, *, normalise: bool = False, method: Method = "exact") -> None:
        self.k = k
        self.normalise = normalise
        self.method = method

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        _codes(self, validate_data(self, X, dtype=_FLOATS)[:1])  # bad parameters fail here, not later
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.floating]:
        samples = validate_data(self, X, dtype=_FLOATS, reset=False)
        return _codes(self, samples).decode().astype(samples.dtype, copy=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class PVQClassifier(ClassifierMixin, BaseEstimator):
    """A linear SVM that encodes a sample once, then scores each class by `k` additions (paper section V).

    It is trained on the quantised samples, one class against the rest. `k`, `normalise` and `method` are
    those of PVQTransformer, and the other parameters those of `LinearSVC`. Fitting sets `classes_`,
    `coef_`, `intercept_` and `n_iter_`.
    """

    def __init__(
        self,
        k: int = 64,
        *,
        normalise: bool = False,
        method: Method = "exact",
        C: float = 1.0,
        class_weight: dict[Any, float] | Literal["balanced"] | None = None,
        max_iter: int = 1000,
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.k = k
        self.normalise = normalise
        self.method = method
        self.C = C
        self.class_weight = class_weight
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        samples, labels = validate_data(self, X, y, dtype=_FLOATS)
        svm = LinearSVC(
            C=self.C, class_weight=self.class_weight, max_iter=self.max_iter, random_state=self.random_state
        )
        svm.fit(_codes(self, samples).decode(), labels)
        self.classes_, self.n_iter_ = svm.classes_, svm.n_iter_
        self.coef_, self.intercept_ = svm.coef_, svm.intercept_
        return self

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """Paper eq. 5: shape (samples, classes), or (samples,) for the second of two classes."""
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=_FLOATS, reset=False)
        scores = _codes(self, samples).dot(self.coef_.T) + self.intercept_
        return scores[:, 0] if len(self.coef_) == 1 else scores

    def predict(self, X: ArrayLike) -> np.ndarray:
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]


def _codes(estimator: PVQTransformer | PVQClassifier, samples: np.ndarray) -> Codes:
    if not isinstance(estimator.normalise, bool | np.bool_):
        raise ValueError(f"normalise must be True or False; got {estimator.normalise!r}")
    codes = encode(samples, estimator.k, method=estimator.method)
    if estimator.normalise:
        return Codes._trusted(codes.pulses, np.sign(codes.gain), codes.k)
    return codes
