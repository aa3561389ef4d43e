// Tests that need Maven, Debian packages or a browser, or that take long.
module.exports = {
  ...require('./jest.config'),
  testMatch: [
    '<rootDir>/test/full/**/*.test.ts',
    '<rootDir>/test/engines/{spark24,cloud,spark41,hive31,hive40}.test.ts',
  ],
  testPathIgnorePatterns: [],
  // The first test to need a server also downloads it.
  testTimeout: 600_000,
};
