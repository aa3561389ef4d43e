// `npm test` needs only Node and Python. Tests under test/full/ need more, and run with `npm run test:full`.
module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022' } }] },
  testTimeout: 180_000,
};
