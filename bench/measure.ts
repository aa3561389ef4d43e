import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

export interface Sample {
  seconds: number;
  /** Peak resident memory. */
  megabytes?: number;
}

export interface Contender {
  name: string;
  /** Its figure is too slow to repeat, so it runs one round unless `--all-rounds` is given. */
  slow?: boolean;
  run(): Promise<Sample>;
}

export interface Figure extends Sample {
  rounds: number;
}

export interface Rounds {
  rounds: number;
  allRounds: boolean;
}

/** Runs the contenders in turn, each round starting with another. Gives the median time and the highest memory of each. */
export async function interleave<Key extends string>(
  contenders: Record<Key, Contender>,
  { rounds, allRounds }: Rounds,
): Promise<Record<Key, Figure>> {
  const entries = Object.entries<Contender>(contenders).map(([key, contender]) => ({
    key,
    contender,
    samples: [] as Sample[],
  }));
  for (let round = 0; round < rounds; round++) {
    const first = round % entries.length;
    for (const { contender, samples } of [...entries.slice(first), ...entries.slice(0, first)]) {
      if (contender.slow && !allRounds && round !== Math.floor(rounds / 2)) continue;
      const sample = await contender.run();
      samples.push(sample);
      const memory = sample.megabytes ? `, ${Math.round(sample.megabytes)} MB` : '';
      console.log(`  round ${round + 1}, ${contender.name}: ${sample.seconds.toFixed(3)} s${memory}`);
    }
  }
  return Object.fromEntries(entries.map(({ key, samples }) => [key, figureOf(samples)])) as Record<Key, Figure>;
}

function figureOf(samples: Sample[]): Figure {
  const times = samples.map(({ seconds }) => seconds).sort((a, b) => a - b);
  const middle = times.slice((times.length - 1) >> 1, (times.length >> 1) + 1);
  return {
    seconds: middle.reduce((sum, seconds) => sum + seconds) / middle.length,
    megabytes: Math.max(...samples.map(({ megabytes = 0 }) => megabytes)),
    rounds: samples.length,
  };
}

export interface Finished extends Required<Sample> {
  stdout: string;
}

/** Times a Node process from its start to its exit. Rejects if it fails. */
export async function timeProcess(args: string[], cwd: string, env: NodeJS.ProcessEnv = {}): Promise<Finished> {
  const memoryFile = join(cwd, `${randomUUID()}.megabytes`);
  const started = performance.now();
  const { stdout } = await promisify(execFile)(process.execPath, ['-r', join(__dirname, 'peak-memory.js'), ...args], {
    cwd,
    env: { ...process.env, ...env, PEAK_MEMORY_FILE: memoryFile },
    maxBuffer: 2 ** 30,
  }).catch(({ code, stdout, stderr }: Record<string, string>) => {
    throw new Error(
      `${args.join(' ').slice(0, 300)} exited with ${code}:\n${stderr?.slice(-1500)}${stdout?.slice(0, 1500)}`,
    );
  });
  return { seconds: (performance.now() - started) / 1000, megabytes: Number(readFileSync(memoryFile, 'utf8')), stdout };
}
