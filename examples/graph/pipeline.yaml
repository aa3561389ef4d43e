# yaml-language-server: $schema=../../schema/pipeline.schema.json
# The order comes from the tables: sales reads what clean writes, and totals reads what sales writes.
concurrency: 4
pools: { heavy: 2 }
steps:
  clean:
    script: clean.sql
    window: day
    pool: heavy
  sales:
    script: sales.sql
    lookback: 0d # a month waits only for its own days
    checks:
      - SELECT * FROM sales WHERE dt BETWEEN '${date_start}' AND '${date_end}' AND revenue <= 0
  totals: # no dates, so it runs once, after all of sales
    sql: INSERT OVERWRITE TABLE totals SELECT region, sum(revenue) FROM sales GROUP BY region
