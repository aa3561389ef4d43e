-- A year of made-up orders, and an empty table for their daily totals.
CREATE DATABASE IF NOT EXISTS backfill_demo;

CREATE TABLE IF NOT EXISTS backfill_demo.orders (order_id BIGINT, region STRING, amount DECIMAL(10, 2), dt STRING)
STORED AS PARQUET;

INSERT OVERWRITE TABLE backfill_demo.orders
SELECT id,
       element_at(array('north', 'south', 'east', 'west'), CAST(pmod(xxhash64(id), 4) AS INT) + 1),
       CAST(pmod(xxhash64(id, 1), 20000) / 100 AS DECIMAL(10, 2)),
       date_format(date_add(DATE '2024-01-01', CAST(id % 366 AS INT)), 'yyyyMMdd')
FROM range(0, 366000, 1, 2);

CREATE TABLE IF NOT EXISTS backfill_demo.daily_sales (region STRING, orders BIGINT, revenue DECIMAL(20, 2))
PARTITIONED BY (dt STRING) STORED AS PARQUET;
