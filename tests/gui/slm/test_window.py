"""The pattern's window on a second X screen, under a window manager, grabbed from X itself."""

import json
import os
import shutil
import subprocess
import sys

import pytest
import slm_screens


@pytest.fixture(scope="module")
def two_screens(tmp_path_factory):
    """The environment of a desktop with a main screen and a 1272 × 1024 one."""
    if sys.platform != "linux":
        pytest.skip("two virtual screens need X11")
    if not all(map(shutil.which, ("Xvfb", "xrandr", "openbox"))):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Xvfb, xrandr and openbox")
    home = tmp_path_factory.mktemp("desktop")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    ready, announce = os.pipe()
    command = f"Xvfb -displayfd {announce} -screen 0 2560x1080x24 -noreset -nolisten tcp"
    started = [subprocess.Popen(command.split(), pass_fds=[announce], **quiet)]
    try:
        os.close(announce)
        with os.fdopen(ready) as pipe:
            display = f":{pipe.readline().strip()}"
        environment = os.environ | {
            "DISPLAY": display,
            "QT_QPA_PLATFORM": "xcb",
            "NAPARI_CONFIG": str(home / "napari.yaml"),
            "SHZERN_SETTINGS_DIR": str(home),
        }
        for command in (slm_screens.MAIN, slm_screens.PLUG):
            subprocess.run(command.split(), env=environment, check=True, **quiet)
        folders = {"XDG_CACHE_HOME": str(home), "XDG_CONFIG_HOME": str(home)}
        started.append(subprocess.Popen(["openbox"], env=environment | folders, **quiet))
        yield environment
    finally:
        for process in reversed(started):
            process.terminate()
            process.wait()


def play(scene, environment, scale):
    finished = subprocess.run(
        [sys.executable, slm_screens.__file__, scene],
        env=environment | {"QT_SCALE_FACTOR": str(scale)},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert finished.returncode == 0, finished.stderr
    assert "Traceback" not in finished.stderr
    return json.loads(finished.stdout)


@pytest.mark.parametrize("scale", [1, 1.25, 1.5])
def test_no_pixel_is_wrong_at_any_scale(two_screens, scale):
    assert play("exact", two_screens, scale) == {
        "ratio": scale,
        "wrong": [0, 0],
        "size_warnings": 0,
        "kept_focus": True,
        "no_cursor": True,
        "closed": True,
    }


def test_the_dock_drives_the_screen_through_an_unplugging_until_napari_closes(two_screens):
    seen = play("dock", two_screens, 1.25)
    assert "1920 × 1080 pixels does not fit" in seen.pop("too_large")
    assert ["unplugged" in text for text in seen.pop("unplugged")] == [True, True]
    assert seen == {
        "windows_unasked": 0,
        "wrong": [0, 0, 0],
        "windows_unplugged": 0,
        "quiet_again": True,
        "windows_closed": 0,
        "was_running": True,
        "left_by_napari": False,
    }
