// The conformance suite on every server. `npm run test:full` runs it on some.
module.exports = { ...require('./jest.full.config'), testMatch: ['<rootDir>/test/engines/*.test.ts'] };
