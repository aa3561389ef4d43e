INSERT OVERWRITE TABLE backfill_demo.daily_sales PARTITION (dt)
SELECT region, count(*), sum(amount), dt
FROM backfill_demo.orders
WHERE dt BETWEEN '${date_start}' AND '${date_end}'
GROUP BY region, dt;
