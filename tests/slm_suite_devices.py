"""slmsuite's simulated devices, and a virtual bench behind them."""

from napari_shzern import SlmSuite

# Through the adapter, which keeps OpenCV from changing where later tests' Qt finds its plugins.
SimulatedSLM = type(SlmSuite.open("SimulatedSLM", resolution=(8, 8)).slm)
SimulatedCamera = type(SlmSuite.open("SimulatedCamera", slm=SimulatedSLM((8, 8))).camera)


def bench_devices(bench):
    """An SLM, and a camera that sees its display through the bench's lenslets."""
    slm = SimulatedSLM(bench.slm.panel.shape[::-1])

    class Camera(SimulatedCamera):
        closed = False

        def flush(self):
            pass

        def close(self):
            self.closed = True

        def _get_image_hw(self, *_args, **_options):
            bench.show(slm.display)
            return bench.grab()

    return slm, Camera(slm, bench.reference.shape[::-1], bitdepth=12)
