INSERT OVERWRITE TABLE orders PARTITION (dt)
SELECT order_id, lower(trim(region)), amount, dt
FROM raw_orders
WHERE status = 'paid' AND dt BETWEEN '${date_start}' AND '${date_end}';
