"""A seeded sweep over simulated benches, for silent errors, needless warnings and error bars.

python tests/sweep.py [CASES [FIRST_SEED]]
"""

import sys
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

import napari_shzern as shz
from napari_shzern.simulation import Camera, Flaws, SimulatedSensor
from napari_shzern.wavefront import default_degree, wavefront_rms
from napari_shzern.zernike import TILT, gradient_matrices, modes, zernike_basis

SILENT, NEEDLESS = "wrong, with NO warning", "right, with a needless warning"


@dataclass
class Outcome:
    seed: int
    verdict: str
    flaws: str
    error_rad: float = np.nan
    limit_rad: float = np.nan
    pupil_error: float = np.nan
    detail: str = ""
    scores: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)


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
    # Tilt alone would leave nothing to judge where it is ambiguous.
    degree = int(np.clip(default_degree("B", int(2.6 * (radius / pitch) ** 2)), 2, 6))
    values = np.array([rng.normal() / (n**3 or np.inf) for n, _ in modes(degree)])
    points = np.outer(np.linspace(0, 1, 9), np.exp(1j * np.linspace(0, 6.28, 40))).ravel()
    basis = zernike_basis(degree - 1, points.real, points.imag)
    steepest = np.hypot(*(basis @ along @ values for along in gradient_matrices(degree))).max()
    furthest_px = pitch * np.exp(rng.uniform(np.log(0.03), np.log(1.5)))
    values *= furthest_px * bench.sensor.slope_um_per_px(radius) / steepest
    return shz.Coefficients(values, "um", bench.sensor.wavelength_nm)


def roughen(rng, bench):
    """The bench with up to three flaws, the one that gives its reference, and the flaws' names."""
    pitch, flaws, camera, optics = bench.sensor.pitch_px, {}, {}, {}
    names = ["haze", "ghost", "reflection", "leak", "speckle", "gamma", "mosaic", "focus", "mask"]
    names = [*rng.choice([*names, "plate"], rng.choice(4, p=[0.3, 0.35, 0.25, 0.1]), replace=False)]
    # These need pixels to spare.
    if pitch < 16:
        names = [name for name in names if name not in ("ghost", "mosaic", "plate")]
    for name in names:
        if name in ("haze", "ghost", "reflection", "leak", "speckle"):
            most = {"haze": 8, "ghost": 0.4, "reflection": 1, "leak": 0.1, "speckle": 0.7}[name]
            flaws[name] = most * rng.uniform(0.25, 1)
        elif name == "gamma":
            camera["gamma"] = rng.uniform(1.6, 2.4)
        elif name == "mosaic":
            camera["mosaic"] = tuple(rng.permutation([1, rng.uniform(0.15, 0.6), 0.08]))
        elif name == "focus":
            optics["chip_distance"] = rng.uniform(0.88, 1.12)
        elif name == "mask":
            optics.setdefault("opening", rng.uniform(0.75, 0.98))
        else:  # holes that are about one Fresnel zone across
            optics |= {"lenses": False, "opening": 0.5}
    way = rng.uniform(0.22, 0.4) * np.exp(1j * rng.uniform(0, 6.28))
    flat = replace(bench, camera=replace(bench.camera, **camera), **optics)
    rough = replace(flat, flaws=Flaws(ghost_offset=(way.real, way.imag), **flaws))
    if rng.random() < 0.4:
        names.append("wide")
        everywhere = replace(bench.pupil, radius=float(sum(bench.shape)), obscuration=0)
        flat = replace(flat, pupil=everywhere, beam_waist=None)
    return rough, flat, [str(name) for name in names]


def deserved(bench, error_rad, pupil_error):
    """The warnings that name something true of this bench, whether or not it did harm."""
    pupil, flaws = bench.pupil, bench.flaws
    off_chip = pupil.col + pupil.radius > bench.shape[1] - 0.5 * bench.sensor.pitch_px
    causes = {
        "saturated": bench.camera.exposure * np.exp(2 * flaws.speckle) + flaws.reflection > 0.75,
        "nonlinear_counts": bench.camera.gamma != 1,
        "double_spots": flaws.ghost,
        "colour_mosaic": bench.camera.mosaic,
        "pupil_uncertain": pupil_error > 0.005,
        "imprecise": error_rad > 0.05,
        "low_signal": error_rad > 0.05,
        "partial_pupil": off_chip or bench.dead_lenslets,
    }
    return {code for code, present in causes.items() if present}


def run_case(seed):
    rng = np.random.default_rng(seed)
    bench = random_bench(rng)
    truth = random_aberration(rng, bench)
    bench, flat, flaws = roughen(rng, bench)
    frame, reference = bench.frame(truth, seed=2 * seed), flat.frame(seed=2 * seed + 1)
    try:
        result = shz.measure(frame, reference, bench.sensor, method="AB"[seed % 2])
    except shz.ShzernError as error:
        return Outcome(seed, "refused", " ".join(flaws), detail=str(error))
    # A note excuses nothing, and an ambiguous tilt only tilt.
    serious = {w.code for w in result.warnings if w.severity != "note"} - {"tilt_ambiguous"}
    left_out = TILT if any(w.code == "tilt_ambiguous" for w in result.warnings) else ()
    found, truth = (c.to("rad").without(left_out) for c in (result.coefficients, truth))
    error = wavefront_rms(found - truth, bench.pupil.obscuration)
    limit = max(0.1, 0.05 * truth.rms)
    pupils = (np.array([p.row, p.col, p.radius]) for p in (result.pupil, bench.pupil))
    # An ambiguous tilt moves the pupil by whole pitches too.
    pupil_error = np.abs(np.subtract(*pupils))[2 * bool(left_out) :].max() / bench.pupil.radius
    if error > limit:
        verdict = "wrong, with a warning" if serious else SILENT
    else:
        verdict = (
            NEEDLESS
            if serious - deserved(bench, error, pupil_error) and error < limit / 2
            else "right"
        )
    misses = (found - truth).resized(found.degree).values[3:]
    scores = np.abs(misses) / result.coefficients.to("rad").errors[3:]
    detail = " ".join(sorted(serious))
    return Outcome(seed, verdict, " ".join(flaws), error, limit, pupil_error, detail, scores)


def main(cases=200, first_seed=0):
    outcomes = []
    for seed in range(first_seed, first_seed + cases):
        outcomes.append(run_case(seed))
        if outcomes[-1].verdict != "right":
            print(outcomes[-1], flush=True)
    print(dict(Counter(outcome.verdict for outcome in outcomes)))
    for name in ("error_rad", "pupil_error"):
        values = [getattr(outcome, name) for outcome in outcomes]
        print(name, "median and 90th percentile:", np.nanpercentile(values, [50, 90]).round(4))
    scores = np.concatenate([outcome.scores for outcome in outcomes])
    print("within 1 and 2 standard errors:", [f"{np.mean(scores < k):.0%}" for k in (1, 2)])
    return int(any(outcome.verdict == SILENT for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
