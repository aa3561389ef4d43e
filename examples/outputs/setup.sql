CREATE OR REPLACE VIEW products AS
SELECT * FROM VALUES (1, 'Tea, green', 4.50), (2, '12" plate', 12.00), (3, ' 茶壶', NULL) AS t(id, name, price);
