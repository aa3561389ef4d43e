-- Four days of orders, of which every fifth was cancelled, and the tables that the pipeline fills.
CREATE OR REPLACE VIEW raw_orders AS
SELECT id AS order_id,
       if(id % 2 = 0, ' North', 'SOUTH ') AS region,
       if(id % 5 = 0, 'cancelled', 'paid') AS status,
       id * 10 AS amount,
       date_format(date_add(DATE '2024-01-30', CAST(id DIV 5 AS INT)), 'yyyyMMdd') AS dt
FROM range(0, 20, 1, 1);

CREATE TABLE IF NOT EXISTS orders (order_id BIGINT, region STRING, amount BIGINT)
PARTITIONED BY (dt STRING) STORED AS PARQUET;

CREATE TABLE IF NOT EXISTS sales (region STRING, revenue BIGINT)
PARTITIONED BY (dt STRING) STORED AS PARQUET;

CREATE TABLE IF NOT EXISTS totals (region STRING, revenue BIGINT) STORED AS PARQUET;
