name: napari-shzern
display_name: Shack-Hartmann
contributions:
  commands:
    - id: napari-shzern.sensor_dock
      title: Open the wavefront sensor dock
      python_name: napari_shzern.gui.sensor.dock:SensorDock
    - id: napari-shzern.slm_dock
      title: Open the SLM dock
      python_name: napari_shzern.gui.slm.dock:SlmDock
    - id: napari-shzern.read
      title: Read camera frames or a saved analysis
      python_name: napari_shzern.gui.reader:get_reader
    - id: napari-shzern.sample_crosstalk
      title: Simulate the sample crosstalk
      python_name: napari_shzern.gui.samples:crosstalk
    - id: napari-shzern.sample_hexagonal
      title: Simulate the sample hexagonal
      python_name: napari_shzern.gui.samples:hexagonal
    - id: napari-shzern.sample_flawed
      title: Simulate the sample flawed
      python_name: napari_shzern.gui.samples:flawed
    - id: napari-shzern.sample_time_series
      title: Simulate the sample time_series
      python_name: napari_shzern.gui.samples:time_series
    - id: napari-shzern.sample_paper_5_1
      title: Simulate the sample paper_5_1
      python_name: napari_shzern.gui.samples:paper_5_1
    - id: napari-shzern.sample_paper_5_5
      title: Simulate the sample paper_5_5
      python_name: napari_shzern.gui.samples:paper_5_5
    - id: napari-shzern.sample_paper_6_2
      title: Simulate the sample paper_6_2
      python_name: napari_shzern.gui.samples:paper_6_2
    - id: napari-shzern.sample_paper_6_4
      title: Simulate the sample paper_6_4
      python_name: napari_shzern.gui.samples:paper_6_4
    - id: napari-shzern.sample_paper_6_6
      title: Simulate the sample paper_6_6
      python_name: napari_shzern.gui.samples:paper_6_6
    - id: napari-shzern.sample_paper_3_zerns_1
      title: Simulate the sample paper_3_zerns_1
      python_name: napari_shzern.gui.samples:paper_3_zerns_1
    - id: napari-shzern.sample_paper_3_zerns_2
      title: Simulate the sample paper_3_zerns_2
      python_name: napari_shzern.gui.samples:paper_3_zerns_2
    - id: napari-shzern.sample_paper_3_zerns_3
      title: Simulate the sample paper_3_zerns_3
      python_name: napari_shzern.gui.samples:paper_3_zerns_3
    - id: napari-shzern.sample_paper_sub_zerns_1
      title: Simulate the sample paper_sub_zerns_1
      python_name: napari_shzern.gui.samples:paper_sub_zerns_1
    - id: napari-shzern.sample_paper_sub_zerns_2
      title: Simulate the sample paper_sub_zerns_2
      python_name: napari_shzern.gui.samples:paper_sub_zerns_2
    - id: napari-shzern.sample_paper_sub_zerns_3
      title: Simulate the sample paper_sub_zerns_3
      python_name: napari_shzern.gui.samples:paper_sub_zerns_3
    - id: napari-shzern.sample_paper_sub_zerns_4
      title: Simulate the sample paper_sub_zerns_4
      python_name: napari_shzern.gui.samples:paper_sub_zerns_4
  widgets:
    - command: napari-shzern.sensor_dock
      display_name: Wavefront sensor
    - command: napari-shzern.slm_dock
      display_name: SLM
  menus:
    napari/layers/measure:
      - command: napari-shzern.sensor_dock
  readers:
    # Only what napari's own reader does not claim or cannot read, or napari would ask on every open.
    - command: napari-shzern.read
      filename_patterns:
        ["*.mat", "*.nx", "*.nxs", "*.fits.gz", "*.pnm", "*.ozx", "*.zarr.zip",
         "*.h5", "*.hdf5", "*.hdf", "*.shzern"]
  sample_data:
    - command: napari-shzern.sample_crosstalk
      key: crosstalk
      display_name: "Crosstalk: Method A against B"
    - command: napari-shzern.sample_hexagonal
      key: hexagonal
      display_name: "Hexagonal lenslets, annular pupil"
    - command: napari-shzern.sample_flawed
      key: flawed
      display_name: "A flawed frame"
    - command: napari-shzern.sample_time_series
      key: time_series
      display_name: "A time series"
    - command: napari-shzern.sample_paper_5_1
      key: paper_5_1
      display_name: "Paper's aberration 5_1"
    - command: napari-shzern.sample_paper_5_5
      key: paper_5_5
      display_name: "Paper's aberration 5_5"
    - command: napari-shzern.sample_paper_6_2
      key: paper_6_2
      display_name: "Paper's aberration 6_2"
    - command: napari-shzern.sample_paper_6_4
      key: paper_6_4
      display_name: "Paper's aberration 6_4"
    - command: napari-shzern.sample_paper_6_6
      key: paper_6_6
      display_name: "Paper's aberration 6_6"
    - command: napari-shzern.sample_paper_3_zerns_1
      key: paper_3_zerns_1
      display_name: "Paper's aberration 3_zerns_1"
    - command: napari-shzern.sample_paper_3_zerns_2
      key: paper_3_zerns_2
      display_name: "Paper's aberration 3_zerns_2"
    - command: napari-shzern.sample_paper_3_zerns_3
      key: paper_3_zerns_3
      display_name: "Paper's aberration 3_zerns_3"
    - command: napari-shzern.sample_paper_sub_zerns_1
      key: paper_sub_zerns_1
      display_name: "Paper's aberration sub_zerns_1"
    - command: napari-shzern.sample_paper_sub_zerns_2
      key: paper_sub_zerns_2
      display_name: "Paper's aberration sub_zerns_2"
    - command: napari-shzern.sample_paper_sub_zerns_3
      key: paper_sub_zerns_3
      display_name: "Paper's aberration sub_zerns_3"
    - command: napari-shzern.sample_paper_sub_zerns_4
      key: paper_sub_zerns_4
      display_name: "Paper's aberration sub_zerns_4"
