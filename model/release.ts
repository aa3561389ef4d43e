/** Whether a version such as `3.1.1-amzn-0` is the wanted one or later. */
export function isAtLeast(version: string, wanted: string): boolean {
  const numbers = (/\d+(\.\d+)*/.exec(version)?.[0] ?? '').split('.').map(Number);
  const differences = wanted.split('.').map((part, index) => (numbers[index] ?? 0) - Number(part));
  return (differences.find((difference) => difference !== 0) ?? 0) >= 0;
}
