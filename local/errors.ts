export type LocalServerErrorCode = 'install-failed' | 'temporal-unreachable' | 'warehouse-unreachable';

/** An embedded server could not be installed or started. The message names the cause and the remedy. */
export class LocalServerError extends Error {
  override readonly name = 'LocalServerError';

  constructor(
    readonly code: LocalServerErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return (error as Partial<Error> | undefined)?.message ?? String(error);
}
