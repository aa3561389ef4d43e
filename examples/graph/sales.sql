INSERT OVERWRITE TABLE sales PARTITION (dt)
SELECT region, sum(amount), dt
FROM orders
WHERE dt BETWEEN '${date_start}' AND '${date_end}'
GROUP BY region, dt;
