import numpy as np
import pytest
from scipy.stats import norm
from sklearn.linear_model import LinearRegression

from pmit_core.arrays import fold_labels, random_stream, split_rows
from pmit_core.inference.comparators import COMPARATORS, pcm, vim
from pmit_core.inference.design import Design
from pmit_core.inference.fits.method import Method
from pmit_core.learners.estimator import Estimator

OLS = Method(Estimator(LinearRegression()))


def fitted(x, y):
    return LinearRegression().fit(x, y).predict


def test_pcm_on_one_split(sample, design):
    y, x, z = sample.y, sample.x, sample.x[:, :1]
    first, second = split_rows(150, 0.5, random_stream(0, 40))
    g = fitted(x[first], y[first])(x)
    m = fitted(z[first], g[first])(z)
    h = np.sign(np.mean(((y - m) * (g - m))[first])) * (g - m)
    squares = (y - g) ** 2
    v = np.maximum(fitted(x[first], squares[first])(x), 0)
    c = next(c for c in np.arange(1e-6, 1, 1e-5) if np.mean(squares[first] / (v[first] + c)) <= 1)
    f, y, z = (h / (v + c))[second], y[second], z[second]
    products = (y - fitted(z, y)(z)) * (f - fitted(z, f)(z))
    expected = np.sqrt(75) * products.mean() / products.std()
    assert norm.isf(pcm(design, OLS)["PCM"]) == pytest.approx(expected, rel=1e-3)


def test_vim(sample, design):
    folds, sides = fold_labels(150, 4, random_stream(0, 41)), []
    for x, scored in ((sample.x, (0, 1)), (sample.x[:, :1], (2, 3))):
        y = np.concatenate([sample.y[folds == k] for k in scored])
        errors = y - np.concatenate([fitted(x[folds != k], sample.y[folds != k])(x[folds == k]) for k in scored])
        loss = np.mean(errors**2)
        phi = -(errors**2 - loss) / y.var() + loss * ((y - y.mean()) ** 2 - y.var()) / y.var() ** 2
        sides.append((1 - loss / y.var(), np.mean(phi**2) / len(y)))
    expected = (sides[0][0] - sides[1][0]) / np.sqrt(sides[0][1] + sides[1][1])
    assert norm.isf(vim(design, OLS)["vim"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", COMPARATORS)
def test_each_finds_an_effect_and_not_its_absence(name):
    z, w, error = np.random.default_rng(0).standard_normal((3, 200))
    absent, present = (COMPARATORS[name](Design.of(z + effect * w + error, w, z), OLS) for effect in (0, 2))
    assert min(absent.values()) > 0.05
    assert max(present.values()) < 0.05
