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
          - Stacks: stack.md
          - Migrated stacks: images.md
          - Cubes: cube.md
          - Gathers: gathers.md
          - Lines: line.md
          - 3D shots: patch.md
      - What you bring:
          - Files: files.md
          - Tables, wavelets and logs: side-files.md
          - Field data: field.md
          - Horizons: horizons.md
          - A well: well.md
          - Velocities: velocities.md
      - Steps of a job:
          - Preparation: preparation.md
          - The evidence: evidence.md
          - The fit: fit.md
          - Method and epsilon: methods.md
          - Subtraction: subtraction.md
          - Reflectivity: reflectivity.md
          - The report: report.md
          - Large surveys: surveys.md
      - Python:
          - Arrays and parameters: python.md
          - Gradients: gradients.md
          - Modelling: modelling.md
          - API: api.md
      - Measurements:
          - Accuracy: accuracy.md
          - Benchmarks: benchmarks.md
          - The papers' tests: papers.md
          - Elastic earths: elastic.md
          - Gallery: gallery.md
      - Look-up:
          - Commands and names: reference.md
          - Flags: flags.md
          - Theory: theory.md
          - Literature: literature.md
          - Architecture: architecture.md
