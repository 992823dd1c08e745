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
  - How to:
      - Plan a depot by its bill: depot.md
      - Plan a home with a battery: home.md
      - Plan a fused garage: phases.md
      - Plan on a real network: network.md
      - Plan a factory: factory.md
      - Plan storage, heat, solar and bills: storage.md
      - Plan cars as they really charge: cars.md
      - Control a live site: live-control.md
      - Plan with forecasts that are wrong: forecasts.md
      - Offer flexibility, and take orders: aggregator.md
      - Use the page: page.md
      - Install, or run in Docker: deployment.md
      - Run the service: operations.md
      - Keep plans safe: redis.md
  - Reference:
      - Requests and results: requests.md
      - Modules, stations and setups: layout.md
      - HTTP API: api.md
      - Setpoints: setpoints.md
      - OCPP, OpenADR and CSV: protocols.md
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
