INSERT OVERWRITE TABLE backfill_demo.daily_sales PARTITION (dt = '${bizdate}')
SELECT region, count(*), sum(amount)
FROM backfill_demo.orders
WHERE dt = '${bizdate}'
GROUP BY region;
