site_name: kinefit
strict: true
use_directory_urls: false  # so that the site opens from a folder
exclude_docs: "*.py"
theme: {name: readthedocs, highlightjs: false}
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members: false
            show_root_heading: true
            show_source: false
            show_bases: false
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}

nav:
  - index.md
  - Tutorials:
      - tutorials/knee-angles.md
      - tutorials/conditions.md
      - tutorials/opensim.md
      - tutorials/video.md
      - tutorials/robot.md
      - own-estimator.md
  - How-to guides:
      - fitting.md
      - human.md
      - labelling.md
      - report.md
      - gait.md
      - study.md
      - opensim.md
      - inertial.md
      - lift.md
      - fusion.md
      - api.md
      - simulation.md
      - experiments.md
      - matlab.md
  - Explanations:
      - verdict.md
      - skin.md
      - skeleton.md
      - ekf.md
      - riemannian.md
      - benchmark.md
      - speed.md
      - reproduction.md
      - architecture.md
  - Reference:
      - results.md
      - formats.md
      - models.md
      - reference.md
      - equations.md
      - glossary.md
      - bibliography.md
