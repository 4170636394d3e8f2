//! A model of the crystal that shares nothing with the program's: from RF samples to depths.
//!
//! The light is a ladder of orders, each shifted by a multiple of the tones' spacing. Sound couples
//! every undiffracted order to one diffracted order a tone, and Runge-Kutta steps carry the
//! amplitudes through the crystal.

use std::f64::consts::{FRAC_PI_2, TAU};

use calc_hw::Complex64;
use nalgebra::{DMatrix, DVector};

use crate::support::Lab;

/// Orders on either side of the first tone.
const ORDERS: usize = 8;
const STEPS: usize = 40;

pub fn samples(lab: &Lab, name: &str) -> Vec<i16> {
    let bytes = std::fs::read(lab.path(name)).unwrap();
    let file = npyz::NpyFile::new(&bytes[..]).unwrap();
    assert_eq!(file.shape().len(), 1);
    file.into_vec().unwrap()
}

/// Each tone's complex drive in each whole microsecond, fitted by least squares.
pub fn drives(samples: &[i16], rate_hz: f64, tones_hz: &[f64]) -> Vec<Vec<Complex64>> {
    let window = (rate_hz * 1e-6) as usize;
    let waves = DMatrix::from_fn(window, 2 * tones_hz.len(), |n, column| {
        (TAU * tones_hz[column / 2] * n as f64 / rate_hz - FRAC_PI_2 * (column % 2) as f64).cos()
    });
    let fit = waves.pseudo_inverse(1e-9).unwrap() / 32767.0;
    let fitted = |codes: &[i16]| {
        let parts = &fit * DVector::from_iterator(window, codes.iter().map(|&it| f64::from(it)));
        parts.as_slice().chunks(2).map(|it| Complex64::new(it[0], -it[1])).collect()
    };
    samples.chunks_exact(window).map(fitted).collect()
}

/// The share of the light in each of some evenly spaced tones, which saturate at drive 0.8.
pub fn shares(drives: &[Complex64]) -> Vec<f64> {
    let size = 2 * ORDERS + 1;
    let mut coupling = DMatrix::zeros(2 * size, 2 * size);
    for (tone, drive) in drives.iter().enumerate() {
        for order in 0..size - tone {
            let element = drive * (FRAC_PI_2 / 0.8 / STEPS as f64);
            coupling[(size + order + tone, order)] = element;
            coupling[(order, size + order + tone)] = -element.conj();
        }
    }
    let mut light = DVector::zeros(2 * size);
    light[ORDERS] = Complex64::ONE;
    for _ in 0..STEPS {
        let nested = |inner: DVector<Complex64>, n: f64| &light + (&coupling * inner).unscale(n);
        light = [4.0, 3.0, 2.0, 1.0].into_iter().fold(light.clone(), nested);
    }
    (0..drives.len()).map(|tone| light[size + ORDERS + tone].norm_sqr()).collect()
}

/// The times at which the drives change by more than their noise, and the depths from then on.
pub fn depths_hz(drives: &[Vec<Complex64>], full_depth_hz: f64) -> (Vec<f64>, Vec<Vec<f64>>) {
    let is_steady = |a: &Vec<Complex64>, b: &Vec<Complex64>| {
        a.iter().zip(b).all(|(a, b)| (a.norm() - b.norm()).abs() < 0.3 / 32767.0)
    };
    let mut now = 0;
    let level = |run: &[Vec<Complex64>]| {
        let size =
            |tone: usize| run.iter().map(|it| it[tone].norm()).sum::<f64>() / run.len() as f64;
        let mean = run[0].iter().enumerate().map(|(tone, it)| it * (size(tone) / it.norm()));
        let shares = shares(&mean.collect::<Vec<_>>());
        now += run.len();
        ((now - run.len()) as f64 * 1e-6, shares.iter().map(|it| it * full_depth_hz).collect())
    };
    drives.chunk_by(is_steady).map(level).unzip()
}
