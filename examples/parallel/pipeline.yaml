# yaml-language-server: $schema=../../schema/pipeline.schema.json
steps:
  counts:
    setup: CACHE TABLE ages AS SELECT age FROM people
    parallel:
      minors: SELECT count(*) FROM ages WHERE age < 18
      adults: SELECT count(*) FROM ages WHERE age BETWEEN 18 AND 64
      seniors: SELECT count(*) FROM ages WHERE age >= 65
