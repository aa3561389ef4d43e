CREATE OR REPLACE VIEW visits AS
SELECT if(id % 3 = 0, 'home', 'shop') AS page,
       date_format(date_add(DATE '2024-01-31', CAST(id DIV 5 AS INT)), 'yyyyMMdd') AS dt
FROM range(0, 10, 1, 1);
