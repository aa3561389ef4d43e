# yaml-language-server: $schema=../../schema/pipeline.schema.json
steps:
  publish:
    query: |
      SELECT dt, page, count(*) AS views
      FROM visits
      WHERE dt BETWEEN '${date_start}' AND '${date_end}'
      GROUP BY dt, page
    export: { database: reporting, table: page_views, dateColumn: dt }
