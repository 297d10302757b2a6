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
def poissons(source, means, counts):
    seeding.fill_poisson(source, means, counts, np.empty(len(means)))


@pytest.fixture(params=[np.random.PCG64, np.random.MT19937])
def twins(request):
    ours, numpys = (np.random.Generator(request.param(5)) for _ in range(2))
    yield seeding.bit_source(ours), numpys
    assert (ours.integers(1000), ours.random()) == (numpys.integers(1000), numpys.random())


def test_normal(twins):
    out = np.empty(300_000)
    normals(twins[0], out)
    assert np.array_equal(out, twins[1].standard_normal(len(out)))


@pytest.mark.parametrize(("spread", "zero_every"), [(0.5, 900), (2.5, 9)])
def test_poisson(twins, spread, zero_every):
    means = np.random.default_rng(0).lognormal(0, spread, 200_000) * (np.arange(200_000) % zero_every > 0)
    counts = np.empty(len(means))
    poissons(twins[0], means, counts)
    assert np.array_equal(counts, twins[1].poisson(means))


def test_integers(twins):
    sizes = [1, 2, 7, 1026, 3 * 2**30] * 201
    assert [seeding.pick(twins[0], size) for size in sizes] == [twins[1].integers(size) for size in sizes]
