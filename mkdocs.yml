site_name: Peakless
site_dir: build/site
hooks: [.ci/manual.py]
theme:
  name: mkdocs
  color_mode: auto
  user_color_mode_toggle: true
  highlightjs: false # it would be fetched from another site
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: README.md
  - Tutorial: tutorial.md
  - Control a site:
      - Put a site, post readings: live-control.md
      - Setpoints: setpoints.md
      - Forecasts that are wrong: forecasts.md
      - OCPP, OpenADR and CSV: protocols.md
      - Offer flexibility, and take orders: aggregator.md
      - The page: page.md
  - Describe your site:
      - A depot and its bill: depot.md
      - A home with a battery: home.md
      - A fused garage: phases.md
      - A real network: network.md
      - A factory: factory.md
      - Cars as they really charge: cars.md
      - Storage, heat, solar and bills: storage.md
      - Modules, stations and setups: layout.md
  - Run the service:
      - Install, or run in Docker: deployment.md
      - Settings, scaling and upgrade: operations.md
      - Keep plans and sites safe: redis.md
      - Changelog: CHANGELOG.md
  - Reference:
      - Requests and results: requests.md
      - HTTP API: api.md
      - Generated clients: clients.md
      - Python library: library.md
      - Command line: command-line.md
      - Sheets of jobs: sheets.md
      - Meters, solar and prices: meters.md
      - Diagnoses and rejections: diagnosis.md
      - Glossary: glossary.md
      - Examples: examples/README.md
  - How it works:
      - Bounds and certificates: bounds.md
      - The engines: engines.md
      - Published algorithms: algorithms.md
      - Algorithms for the peak: algorithms-peak.md
      - Algorithms for throughput: algorithms-throughput.md
      - Algorithms for makespan: algorithms-makespan.md
      - Algorithms for setups: algorithms-setups.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
      - Contributing: CONTRIBUTING.md
