CREATE OR REPLACE VIEW people AS SELECT id AS person_id, id % 90 AS age FROM range(0, 900, 1, 1);
