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
    """Replaces each sample by its PVQ approximation (paper eq. 2).

    Parameters
    ----------
    k : int
        Pulses for each sample, from 1.
    normalise : bool
        Drop the gain, so that samples have length 1, as from `Normalizer`.
    method : {"exact", "fast"}
        The encoder, as in `pvqcv.encode`.

    Attributes
    ----------
    n_features_in_ : int
        The number of features that `fit` saw.
    feature_names_in_ : ndarray of shape (features,)
        Their names, if `fit` was given a data frame.

    Examples
    --------
    >>> import pvqcv
    >>> pvqcv.PVQTransformer(k=1).fit_transform([[3.0, -4.0]]).tolist()
    [[0.0, -5.0]]
    """

    def __init__(self, k: int = 64, *, normalise: bool = False, method: Method = "exact") -> None:
        self.k = k
        self.normalise = normalise
        self.method = method

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the parameters and note the features. Nothing is learnt.

        Parameters
        ----------
        X : array_like of shape (samples, features)
            Dense, finite samples.
        y : ignored
            Accepted, as pipelines pass it.

        Returns
        -------
        PVQTransformer
            This estimator.

        Raises
        ------
        ValueError
            If `X` or a parameter is invalid.
        """
        _codes(self, validate_data(self, X, dtype=_FLOATS)[:1])  # bad parameters fail here, not later
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.floating]:
        """Encode and decode each sample.

        Parameters
        ----------
        X : array_like of shape (samples, features)
            Dense, finite samples.

        Returns
        -------
        ndarray of shape (samples, features)
            float32 if `X` is, and otherwise float64.

        Raises
        ------
        ValueError
            If `X` is not finite, or has other features than `fit` saw.
        """
        samples = validate_data(self, X, dtype=_FLOATS, reset=False)
        return _codes(self, samples).decode().astype(samples.dtype, copy=False)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class PVQClassifier(ClassifierMixin, BaseEstimator):
    """A linear SVM that encodes a sample once, then scores each class by `k` additions (paper section V).

    It is trained on the quantised samples, one class against the rest.

    Parameters
    ----------
    k : int
        Pulses for each sample, from 1.
    normalise : bool
        Drop the gain, so that samples have length 1, as from `Normalizer`.
    method : {"exact", "fast"}
        The encoder, as in `pvqcv.encode`.
    C : float
        The inverse strength of regularisation. It and the parameters below go to `LinearSVC`.
    class_weight : dict or "balanced", optional
        A factor on `C` for each class.
    max_iter : int
        The most iterations of the solver.
    random_state : int or RandomState, optional
        Seeds the solver's shuffling.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
        The labels, sorted.
    coef_ : ndarray of shape (classes, features)
        The weights. Two classes share one row.
    intercept_ : ndarray of shape (classes,)
        The biases. Two classes share one.
    n_iter_ : int
        The iterations that the solver ran.
    n_features_in_ : int
        The number of features that `fit` saw.
    feature_names_in_ : ndarray of shape (features,)
        Their names, if `fit` was given a data frame.

    Examples
    --------
    >>> import pvqcv
    >>> model = pvqcv.PVQClassifier(k=4).fit([[4, 1], [5, 0], [0, 3], [1, 6]], ["x", "x", "y", "y"])
    >>> model.predict([[9, 2], [1, 7]]).tolist()
    ['x', 'y']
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
        """Train the SVM on the quantised samples.

        Parameters
        ----------
        X : array_like of shape (samples, features)
            Dense, finite samples.
        y : array_like of shape (samples,)
            Their labels, of at least two classes.

        Returns
        -------
        PVQClassifier
            This estimator.

        Raises
        ------
        ValueError
            If `X`, `y` or a parameter is invalid.
        """
        samples, labels = validate_data(self, X, y, dtype=_FLOATS)
        svm = LinearSVC(
            C=self.C, class_weight=self.class_weight, max_iter=self.max_iter, random_state=self.random_state
        )
        svm.fit(_codes(self, samples).decode(), labels)
        self.classes_, self.n_iter_ = svm.classes_, svm.n_iter_
        self.coef_, self.intercept_ = svm.coef_, svm.intercept_
        return self

    def decision_function(self, X: ArrayLike) -> NDArray[np.float64]:
        """Score each sample for each class (paper eq. 5).

        Parameters
        ----------
        X : array_like of shape (samples, features)
            Dense, finite samples.

        Returns
        -------
        ndarray of float64, shape (samples, classes)
            With two classes, the shape is (samples,), and a score above 0 means the second.

        Raises
        ------
        NotFittedError
            Before `fit`.
        ValueError
            If `X` is not finite, or has other features than `fit` saw.
        """
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=_FLOATS, reset=False)
        scores = _codes(self, samples).dot(self.coef_.T) + self.intercept_
        return scores[:, 0] if len(self.coef_) == 1 else scores

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Give each sample the class that scores highest.

        Parameters
        ----------
        X : array_like of shape (samples, features)
            Dense, finite samples.

        Returns
        -------
        ndarray of shape (samples,)
            Labels from `classes_`.

        Raises
        ------
        NotFittedError
            Before `fit`.
        ValueError
            If `X` is not finite, or has other features than `fit` saw.
        """
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]


def _codes(estimator: PVQTransformer | PVQClassifier, samples: np.ndarray) -> Codes:
    if not isinstance(estimator.normalise, bool | np.bool_):
        raise ValueError(f"normalise must be True or False; got {estimator.normalise!r}")
    codes = encode(samples, estimator.k, method=estimator.method)
    if estimator.normalise:
        return Codes._trusted(codes.pulses, np.sign(codes.gain), codes.k)
    return codes
