name: napari-celltrack
display_name: Celltrack
categories: [Segmentation, Measurement]
contributions:
  commands:
    - id: napari-celltrack.track
      title: Track cells
      python_name: napari_celltrack.gui.track_dock:TrackDock
    - id: napari-celltrack.correct
      title: Correct tracks
      python_name: napari_celltrack.gui.correct.dock:CorrectDock
    - id: napari-celltrack.detect
      title: Detect
      python_name: napari_celltrack.gui.stages.docks:DetectDock
    - id: napari-celltrack.level_set
      title: Level set
      python_name: napari_celltrack.gui.stages.docks:LevelSetDock
    - id: napari-celltrack.motion
      title: Motion filter
      python_name: napari_celltrack.gui.stages.docks:MotionDock
    - id: napari-celltrack.link
      title: Link
      python_name: napari_celltrack.gui.stages.docks:LinkDock
    - id: napari-celltrack.tree
      title: Lineage tree
      python_name: napari_celltrack.gui.tree.dock:TreeDock
    - id: napari-celltrack.measure
      title: Measure
      python_name: napari_celltrack.gui.measure.dock:MeasureDock
    - id: napari-celltrack.read
      title: Open a project, tracks or a movie
      python_name: napari_celltrack.gui.contributions:get_reader
    - id: napari-celltrack.write_layer
      title: Save tracks
      python_name: napari_celltrack.gui.contributions:write_layer
    - id: napari-celltrack.write_layers
      title: Save tracks with their outlines
      python_name: napari_celltrack.gui.contributions:write_layers
    - id: napari-celltrack.sample
      title: Open the simulated sample
      python_name: napari_celltrack.gui.contributions:sample
  widgets:
    - command: napari-celltrack.track
      display_name: Track cells
    - command: napari-celltrack.correct
      display_name: Correct tracks
    - command: napari-celltrack.detect
      display_name: Detect
    - command: napari-celltrack.level_set
      display_name: Level set
    - command: napari-celltrack.motion
      display_name: Motion filter
    - command: napari-celltrack.link
      display_name: Link
    - command: napari-celltrack.tree
      display_name: Lineage tree
    - command: napari-celltrack.measure
      display_name: Measure
  menus:
    napari/layers/measure:
      - command: napari-celltrack.measure
    napari/layers/visualize:
      - command: napari-celltrack.tree
    napari/layers/track:
      - command: napari-celltrack.track
      - command: napari-celltrack.correct
      - command: napari-celltrack.level_set
      - command: napari-celltrack.motion
      - command: napari-celltrack.link
    napari/layers/segment:
      - command: napari-celltrack.detect
  readers:
    - command: napari-celltrack.read
      filename_patterns: ["*.celltrack", "*.partial", "*.csv", "*.xml", "*.geff", "*.nd2", "*.czi", "*.lif"]
      accepts_directories: true
  writers:
    - command: napari-celltrack.write_layer
      display_name: tracks
      layer_types: [tracks]
      filename_extensions: [.celltrack, .csv, .geff, .xml]
    - command: napari-celltrack.write_layers
      display_name: tracks with outlines
      layer_types: [tracks, labels]
      filename_extensions: [.celltrack, .csv, .geff, .xml]
  sample_data:
    - command: napari-celltrack.sample
      key: simulated
      display_name: Simulated cells
