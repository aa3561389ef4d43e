-- Run this on PostgreSQL or MySQL, not on the warehouse.
CREATE TABLE page_views (dt date, page varchar(100), views bigint, PRIMARY KEY (dt, page));
