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
  - Processing:
      - A job from start to finish: job.md
      - Stacks: stack.md
      - Migrated stacks: images.md
      - Cubes: cube.md
      - The fit: fit.md
      - The evidence: evidence.md
      - Gathers: gathers.md
      - Lines: line.md
      - 3D shots: patch.md
      - Reflectivity: reflectivity.md
      - With horizons: horizons.md
      - With a well: well.md
      - With velocities: velocities.md
      - Field data: field.md
      - Preparation: preparation.md
      - Method and epsilon: methods.md
      - Subtraction: subtraction.md
      - Tests and the report: report.md
      - The QC picture: picture.md
      - Files: files.md
      - Tables, wavelets and logs: side-files.md
      - Large surveys: surveys.md
  - In Python:
      - The one call: python.md
      - Gradients: gradients.md
      - Training a network: learning.md
      - Modelling: modelling.md
      - API: api.md
  - Background:
      - Theory: theory.md
      - Elastic earths: elastic.md
      - Gallery: gallery.md
      - Benchmarks: benchmarks.md
      - Literature: literature.md
  - Look-up:
      - Commands and names: reference.md
      - Flags: flags.md
      - Architecture: architecture.md
