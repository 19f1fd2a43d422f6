import numpy as np
from scipy import stats
from sklearn.decomposition import PCA

from forewarn.models.monitoring.alarms import Delays
from forewarn.models.monitoring.diagnoser import Signature, Signatures
from forewarn.models.monitoring.whitening import Whitening
from forewarn.training.monitoring.pca import fit_pca
from tests.training.monitoring.plants import steady


def test_missing_inputs_take_their_gaussian_conditional_mean():
    random = np.random.default_rng(0)
    covariance, mean = np.cov(random.normal(size=(6, 20))), random.normal(size=6)
    inputs = random.normal(size=(6, 200))
    inputs[random.random(inputs.shape) < 0.5] = np.nan

    found = Whitening(np.eye(6), mean, np.linalg.inv(covariance))(inputs)

    for row, filled in zip(inputs.T, found.T, strict=True):
        seen = ~np.isnan(row)
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], (row - mean)[seen])
        np.testing.assert_allclose(filled, covariance[:, seen] @ weights, atol=1e-10)


def test_plain_pca_gives_the_textbook_t2_and_q():
    values = steady(500)
    model = fit_pca(values.T, np.zeros(12), 0.01, Delays(1, 0))
    scaled = stats.zscore(values)
    peer = PCA(0.9).fit(scaled)
    scores = peer.transform(scaled)

    t2, q = model.charts(values.T)[1] * model.limits[:, None]

    np.testing.assert_allclose(t2, (scores**2 / peer.explained_variance_).sum(axis=1))
    np.testing.assert_allclose(q, ((scaled - peer.inverse_transform(scores)) ** 2).sum(axis=1))


def test_a_signature_is_a_multivariate_student_law():
    random = np.random.default_rng(0)
    axes = np.linalg.qr(random.normal(size=(5, 2)))[0].T
    members = (
        Signature(random.normal(size=5), axes, np.array([9.0, 4.0]), 1.5),
        Signature(np.zeros(5), axes[:0], np.zeros(0), 1.0),
    )
    rows, signatures = 3 * random.normal(size=(40, 5)), Signatures(members)

    costs = signatures.costs(signatures.misfits(rows.T))

    shapes = [s.rest * np.eye(5) + s.axes.T * (s.variances - s.rest) @ s.axes for s in members]
    one, other = (
        stats.multivariate_t(s.mean, shape, df=30).logpdf(rows)
        for s, shape in zip(members, shapes, strict=True)
    )
    np.testing.assert_allclose(costs[1] - costs[0], one - other)
