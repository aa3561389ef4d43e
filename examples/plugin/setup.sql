CREATE OR REPLACE VIEW logins AS
SELECT id AS user_id, date_format(date_add(DATE '2024-01-01', CAST(id % 3 AS INT)), 'yyyyMMdd') AS dt
FROM range(0, 10, 1, 1);

CREATE TABLE IF NOT EXISTS active_users (users BIGINT) PARTITIONED BY (dt STRING) STORED AS PARQUET;
