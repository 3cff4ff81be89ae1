"""A series on a cluster that has no workers when it starts."""

import numpy as np
import pytest
from distributed import Client, LocalCluster

import napari_shzern as shz

BENCH = shz.SimulatedSensor.sized(pitch_px=12, lenslets_across=9.5)


@pytest.mark.parametrize("adaptive", [True, False])
def test_a_cluster_with_no_workers_yet(adaptive, tmp_path, monkeypatch):
    if not adaptive:
        monkeypatch.setattr("napari_shzern.measurement.cluster._WAIT_FOR_WORKER_S", 0.1)
    frames = np.stack([BENCH.frame(shz.Coefficients.from_modes({(2, 0): 1.0}, "rad"), seed=1)] * 4)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=0, protocol="tcp://", processes=False, **options) as cluster,
        Client(cluster) as client,
    ):
        if adaptive:
            cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=200)
        results = list(shz.measure_series(frames, BENCH.frame(), BENCH.sensor, chunk_size=2))
        assert bool(client.nthreads()) == adaptive
    found = [result.measurement.coefficients.to("rad")[2, 0] for result in results]
    assert found == pytest.approx([1] * 4, abs=0.1)
