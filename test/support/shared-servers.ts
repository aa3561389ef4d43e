// The Spark and Temporal that every test file shares. Jest's global setup starts them, unless the variables are set.

export function sparkUrl(): string {
  return required('TEST_SPARK_URL');
}

export function temporalAddress(): string {
  return required('TEST_TEMPORAL_ADDRESS');
}

export function temporalUiUrl(): string {
  return required('TEST_TEMPORAL_UI');
}

function required(variable: string): string {
  const value = process.env[variable];
  if (!value) throw new Error(`${variable} is not set. Run the tests with "npm test", or set it to a running server.`);
  return value;
}
