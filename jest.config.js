// `npm test` needs only Node and Python. Tests under test/full/ and test/engines/ need more, or take long: they run with `npm run test:full`, or when
// the command line names them.
const namesFullTests = process.argv.some((argument) => /test\/(full|engines)/.test(argument));

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: namesFullTests ? [] : ['<rootDir>/test/(full|engines)/'],
  // unbash is an ES module, which Jest cannot require.
  transform: { '\\.ts$|/unbash/.*\\.js$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  transformIgnorePatterns: ['/node_modules/(?!unbash/)'],
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  globalTeardown: '<rootDir>/test/support/global-teardown.ts',
  // More would only queue up on the one Spark that all files share.
  maxWorkers: 2,
  testTimeout: 180_000,
};
