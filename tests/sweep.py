"""A seeded sweep over simulated benches, in search of a wrong result that has no warning.

python tests/sweep.py [CASES [FIRST_SEED]]
"""

import sys
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

import napari_shzern as shz
from napari_shzern.simulation import Camera, SimulatedSensor
from napari_shzern.wavefront import default_degree, wavefront_rms
from napari_shzern.zernike import TILT, gradient_matrices, modes, zernike_basis

# These say nothing of a result's being wrong, so they excuse none.
NO_EXCUSE = {"b_on_annulus", "tilt_ambiguous"}


@dataclass
class Outcome:
    seed: int
    verdict: str
    error_rad: float = np.nan
    limit_rad: float = np.nan
    pupil_error: float = np.nan
    detail: str = ""


def random_bench(rng):
    pitch = np.exp(rng.uniform(np.log(6), np.log(150)))
    across = np.exp(rng.uniform(np.log(4.6), np.log(min(50, 1000 / pitch))))

    def sometimes(chance, value, otherwise=0):
        return value if rng.random() < chance else otherwise

    reach = int(across / 2)
    dead = rng.integers(-reach, reach + 1, (int(0.04 * across**2), 2))
    bits = int(rng.choice([8, 12, 16]))
    bench = SimulatedSensor.sized(
        pitch,
        across,
        obscuration=sometimes(0.25 * (across > 9), rng.uniform(0.2, 0.45)),
        lattice_kind=str(rng.choice(["square", "hexagonal"])),
        rotation_deg=rng.uniform(-45, 45),
        beam_waist=sometimes(0.3, rng.uniform(0.9, 2), None),
        dead_lenslets=sometimes(0.25, tuple(map(tuple, dead)), ()),
        blur_px=sometimes(0.25, rng.uniform(0.03, 0.12) * pitch),
        camera=Camera(
            exposure=np.exp(rng.uniform(np.log(0.02 if bits > 8 else 0.1), np.log(2.5))),
            bit_depth=bits,
            read_noise_electrons=rng.uniform(2, 15),
            hot_pixels=sometimes(0.3, int(pitch**2 * across**2 / 3000)),
            stray_light=sometimes(0.3, rng.uniform(0, 0.2)),
        ),
    )
    # The beam is off the lenslets' centre, and now and then runs off the chip.
    shift = rng.uniform(-0.5, 0.5, 2) * pitch + sometimes(
        0.1, (0, 2 * pitch + 0.1 * across * pitch)
    )
    row, col = np.add(shift, (bench.pupil.row, bench.pupil.col))
    return replace(bench, pupil=replace(bench.pupil, row=row, col=col))


def random_aberration(rng, bench):
    """Modes that both methods report by default, moving the furthest spot up to 1.5 pitches."""
    pitch, radius = bench.sensor.pitch_px, bench.pupil.radius
    degree = min(6, default_degree("B", int(2.6 * (radius / pitch) ** 2)))
    values = np.array([rng.normal() / (n**3 or np.inf) for n, _ in modes(degree)])
    points = np.outer(np.linspace(0, 1, 9), np.exp(1j * np.linspace(0, 6.28, 40))).ravel()
    basis = zernike_basis(degree - 1, points.real, points.imag)
    steepest = np.hypot(*(basis @ along @ values for along in gradient_matrices(degree))).max()
    furthest_px = pitch * np.exp(rng.uniform(np.log(0.03), np.log(1.5)))
    values *= furthest_px * bench.sensor.slope_um_per_px(radius) / steepest
    return shz.Coefficients(values, "um", bench.sensor.wavelength_nm)


def run_case(seed):
    rng = np.random.default_rng(seed)
    bench = random_bench(rng)
    truth = random_aberration(rng, bench)
    frame, reference = bench.frame(truth, seed=2 * seed), bench.frame(seed=2 * seed + 1)
    try:
        result = shz.measure(frame, reference, bench.sensor, method="AB"[seed % 2])
    except shz.ShzernError as error:
        return Outcome(seed, "refused", detail=str(error))
    codes = {warning.code for warning in result.warnings}
    left_out = TILT if "tilt_ambiguous" in codes else ()
    found, truth = (c.to("rad").without(left_out) for c in (result.coefficients, truth))
    error = wavefront_rms(found - truth, bench.pupil.obscuration)
    limit = max(0.1, 0.05 * truth.rms)
    pupils = (np.array([p.row, p.col, p.radius]) for p in (result.pupil, bench.pupil))
    pupil_error = np.abs(np.subtract(*pupils)).max() / bench.pupil.radius
    if error <= limit:
        verdict = "right"
    else:
        verdict = "wrong, with a warning" if codes - NO_EXCUSE else "wrong, with NO warning"
    return Outcome(seed, verdict, error, limit, pupil_error, " ".join(sorted(codes)))


def main(cases=200, first_seed=0):
    outcomes = [run_case(seed) for seed in range(first_seed, first_seed + cases)]
    for outcome in outcomes:
        if outcome.verdict != "right":
            print(outcome)
    print(dict(Counter(outcome.verdict for outcome in outcomes)))
    for field in ("error_rad", "pupil_error"):
        values = [getattr(outcome, field) for outcome in outcomes]
        print(field, "median and 90th percentile:", np.nanpercentile(values, [50, 90]).round(4))
    return int(any("NO" in outcome.verdict for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
