# yaml-language-server: $schema=../../schema/pipeline.schema.json
# Four independent jobs. Each overwrites its folder, on the warehouse's file system.
vars:
  folder: /tmp/backfill-example
x-job: &job
  query: SELECT * FROM products
  timeout: 15m
steps:
  lake: { <<: *job, output: "${folder}/parquet" }
  archive: { <<: *job, output: "${folder}/orc", format: orc }
  spreadsheet: { <<: *job, output: "${folder}/csv", format: csv }
  feed: { <<: *job, output: "${folder}/json", format: json, timeout: 5m }
