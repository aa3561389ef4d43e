import { Client, Connection } from '@temporalio/client';
import type { RunRecord } from '../../index';
import { spawnBackfill } from '../support/command';
import { temporalAddress } from '../support/shared-servers';

export const statesOf = ({ windows }: RunRecord) => windows.map(({ status }) => status);
export const attemptsOf = ({ windows }: RunRecord) => windows.map(({ attempts }) => attempts);

/** Temporal's own client, for what a user does from its CLI or UI. */
export function useTemporal(): () => Client {
  let client: Client;
  beforeAll(async () => {
    client = new Client({ connection: await Connection.connect({ address: temporalAddress() }) });
  });
  afterAll(() => client.connection.close());
  return () => client;
}

/** As `spawnBackfill`, and no command outlives the test file. */
export function useCommands(): typeof spawnBackfill {
  const commands: ReturnType<typeof spawnBackfill>[] = [];
  afterAll(() => {
    for (const { child } of commands) child.kill('SIGKILL');
  });
  return (args, options) => {
    const command = spawnBackfill(args, options);
    commands.push(command);
    return command;
  };
}

/** Days 1 to `last` of January 2024, one at a time. */
export function runArguments(sql: string, url: string, last: number): string[] {
  return ['run', '-e', sql, '--from', '20240101', '--to', `2024010${last}`, '--concurrency', '1', '-u', url, '--json'];
}
