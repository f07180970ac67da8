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
      - Kinds of data:
          - Stacks: reference/stack.md
          - Migrated stacks: reference/images.md
          - Cubes: reference/cube.md
          - Gathers: reference/gathers.md
          - Lines: reference/line.md
          - 3D shots: reference/patch.md
      - What you bring:
          - Files: reference/files.md
          - Tables, wavelets and logs: reference/side-files.md
          - Field data: reference/field.md
          - Horizons: reference/horizons.md
          - A well: reference/well.md
          - Velocities: reference/velocities.md
      - Steps of a job:
          - Preparation: reference/preparation.md
          - The evidence: reference/evidence.md
          - The fit: reference/fit.md
          - Method and epsilon: reference/methods.md
          - Subtraction: reference/subtraction.md
          - Reflectivity: reference/reflectivity.md
          - The report: reference/report.md
          - Large surveys: reference/surveys.md
      - Python:
          - Arrays and parameters: reference/python.md
          - Gradients: reference/gradients.md
          - Modelling: reference/modelling.md
          - API: reference/api.md
      - Measurements:
          - Accuracy: reference/accuracy.md
          - Benchmarks: reference/benchmarks.md
          - The papers' tests: reference/papers.md
          - Elastic earths: reference/elastic.md
          - Gallery: reference/gallery.md
      - Look-up:
          - Commands and names: reference/reference.md
          - Flags: reference/flags.md
          - Theory: reference/theory.md
          - Literature: reference/literature.md
          - Architecture: reference/architecture.md
