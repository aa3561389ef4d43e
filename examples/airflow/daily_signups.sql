INSERT OVERWRITE TABLE daily_signups PARTITION (ds = '{{ ds }}')
SELECT count(*) FROM signups WHERE ds = '{{ ds }}';
