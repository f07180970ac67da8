site_name: issjax
site_description: Internal multiple removal with the inverse scattering series, in JAX
strict: true
use_directory_urls: false  # so that the site opens from a folder
hooks: [manual/hooks.py]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [manual/doctests.py]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            docstring_options: {warnings: false}

nav:
  - Home: index.md
  - For a processor: job.md
  - For a JAX researcher: research.md
  - Reference:
      - Data:
          - Stacks, images and cubes: reference/stacks.md
          - Gathers: reference/gathers.md
          - Lines and 3D shots: reference/lines.md
          - Trace files: reference/files.md
          - Side files: reference/side-files.md
      - Steps of a job:
          - Preparing field data: reference/preparation.md
          - The automatic fit: reference/fit.md
          - What is predicted: reference/methods.md
          - Subtraction: reference/subtraction.md
          - The report: reference/report.md
          - Large surveys: reference/surveys.md
      - Measurements:
          - Accuracy: reference/accuracy.md
          - Benchmarks: reference/benchmarks.md
          - Gallery: reference/gallery.md
      - Look-up:
          - Commands and flags: reference/flags.md
          - Python: reference/python.md
          - API: reference/api.md
          - Theory and literature: reference/theory.md
          - Architecture: reference/architecture.md
