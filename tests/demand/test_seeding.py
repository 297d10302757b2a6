"""Kernels draw what NumPy's own methods draw, and leave the generator where those would."""

import numba
import numpy as np
import pytest

from bahncard_gym.demand import seeding


@numba.njit
def normals(source, out):
    for i in range(len(out)):
        out[i] = seeding.next_normal(source)


@numba.njit
def poissons(source, means, days, counts):
    return seeding.poisson_days(source, means, days, counts)


@pytest.fixture(params=[np.random.PCG64, np.random.MT19937])
def twins(request):
    ours, numpys = (np.random.Generator(request.param(5)) for _ in range(2))
    yield seeding.bit_source(ours), numpys
    assert (ours.integers(1000), ours.random()) == (numpys.integers(1000), numpys.random())


@pytest.mark.slow
def test_normal(twins):
    out = np.empty(300_000)
    normals(twins[0], out)
    assert out == pytest.approx(twins[1].standard_normal(len(out)), rel=1e-14)


def test_poisson(twins):
    means = np.random.default_rng(0).lognormal(0, 2.5, 200_000) * (np.arange(200_000) % 9 > 0)
    days, counts, expected = np.empty(len(means)), np.empty(len(means)), twins[1].poisson(means)
    found = poissons(twins[0], means, days, counts)
    assert np.array_equal(days[:found], np.flatnonzero(expected))
    assert np.array_equal(counts[:found], expected[expected > 0])


def test_integers(twins):
    sizes = [1, 2, 7, 1026, 3 * 2**30] * 201
    assert [seeding.pick(twins[0], size) for size in sizes] == [twins[1].integers(size) for size in sizes]
