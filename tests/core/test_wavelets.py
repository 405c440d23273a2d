import numpy as np
import pytest
from scipy.integrate import cumulative_simpson

from waveint import InputError, SampledWavelet, Wavelet

TIMES = np.linspace(-0.1, 1.0, 4401)


def ricker(times):
    x = 10 * np.pi * (times - 0.25)
    return (1 - 2 * x**2) * np.exp(-(x**2))


def test_samples_give_the_wavelet_between_them_and_its_integral():
    samples = ricker(0.004 * np.arange(500))
    wavelet, integral = (SampledWavelet(samples, 0.004, 900, whole) for whole in (False, True))
    assert wavelet.values(TIMES) == pytest.approx(ricker(TIMES), abs=1e-12)
    closed_form = (TIMES - 0.25) * np.exp(-((10 * np.pi * (TIMES - 0.25)) ** 2))
    assert integral.values(TIMES) == pytest.approx(closed_form, abs=1e-13)
    assert 0 < wavelet.support[0] < integral.support[1] < 0.5
    assert wavelet.peak_frequency == pytest.approx(20 * np.pi, rel=0.03)
    assert wavelet.removed < 1e-12


def test_an_integral_keeps_the_wavelets_area():
    samples = np.exp(-(((0.004 * np.arange(100) - 0.2) / 0.03) ** 2))
    wavelet, integral = (SampledWavelet(samples, 0.004, 900, whole) for whole in (False, True))
    wanted = cumulative_simpson(wavelet.values(TIMES), x=TIMES, initial=0)
    assert integral.values(TIMES) == pytest.approx(wanted, abs=1e-9)
    assert integral(50.0) == pytest.approx(0.03 * np.sqrt(np.pi))


def test_noise_is_tapered_below_the_highest_frequency_and_reported():
    noise = 0.01 * np.random.default_rng(0).standard_normal(500)
    wavelet = SampledWavelet(ricker(0.001 * np.arange(500)) + noise, 0.001, highest=400)
    assert wavelet.spectrum(0, 1).frequencies.max() < 400
    assert wavelet.removed == pytest.approx(0.01 * np.sqrt(450 / 30), rel=0.2)


def test_derivatives_come_from_the_values_of_a_smooth_wavelet_only():
    class Chirp(Wavelet):
        def values(self, times):
            return np.sin(20 * times**2)

    class Kink(Wavelet):
        def values(self, times):
            return np.abs(times - 0.5)

    starts = np.linspace(0, 2, 9)
    series = Chirp().taylor(starts, 0.02, 40).sum(axis=1)
    assert series == pytest.approx(np.sin(20 * (starts + 0.02) ** 2), abs=1e-11)
    with pytest.raises(InputError, match="SampledWavelet"):
        Kink().taylor(starts, 0.02, 3)
