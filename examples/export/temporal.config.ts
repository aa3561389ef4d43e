import { defineConfig } from 'temporal-sql-backfill';

export default defineConfig({
  databases: {
    reporting: {
      url: process.env.REPORTING_URL ?? 'postgres://localhost:5432/reporting',
      user: process.env.REPORTING_USER,
      password: process.env.REPORTING_PASSWORD,
    },
  },
});
