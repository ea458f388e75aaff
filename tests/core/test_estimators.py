import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC
from sklearn.utils.estimator_checks import check_estimator

from pvqcv import PVQClassifier, PVQTransformer


@pytest.fixture(scope="module")
def digits():
    samples, labels = load_digits(return_X_y=True)
    return samples[:600] / 16, labels[:600]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [PVQTransformer(), PVQClassifier()], ids=repr)
def test_scikit_learns_own_checks(estimator):
    statuses = [result["status"] for result in check_estimator(estimator)]
    assert statuses.count("passed") > 30


def test_the_transformer_worked_by_hand():
    samples = [[3, -4], [0, 0]]
    direction = np.array([[1, -1], [0, 0]]) / np.sqrt(2)
    np.testing.assert_allclose(PVQTransformer(2).fit_transform(samples), 5 * direction)
    np.testing.assert_allclose(PVQTransformer(2, normalise=True).fit_transform(samples), direction)


@pytest.mark.parametrize("normalise", [False, True])
@pytest.mark.parametrize("classes", [2, 10])
def test_additions_score_as_an_svm_on_decoded_samples(digits, classes, normalise):
    samples, labels = digits[0], np.array(list("abcdefghij"))[digits[1] % classes]
    ours = PVQClassifier(16, normalise=normalise).fit(samples, labels)
    plain = make_pipeline(PVQTransformer(16, normalise=normalise), LinearSVC()).fit(samples, labels)
    np.testing.assert_allclose(ours.decision_function(samples), plain.decision_function(samples), atol=1e-9)
    assert np.array_equal(ours.predict(samples), plain.predict(samples))


def test_a_grid_search_prefers_enough_pulses(digits):
    pipeline = make_pipeline(PCA(24, random_state=0), PVQClassifier())
    search = GridSearchCV(pipeline, {"pvqclassifier__k": [1, 32]}, cv=2).fit(*digits)
    assert search.best_params_ == {"pvqclassifier__k": 32}
    assert search.best_score_ > 0.8


@pytest.mark.parametrize("estimator", [PVQTransformer, PVQClassifier])
@pytest.mark.parametrize(("name", "value"), [("k", 0), ("method", "greedy"), ("normalise", "no")])
def test_fit_names_a_bad_parameter(digits, estimator, name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        estimator(**{name: value}).fit(*digits)
