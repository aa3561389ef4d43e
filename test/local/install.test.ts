import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installOnce } from '../../local/install';
import { pipInstall } from '../../local/pip';
import { fakeProgram, otherCommand, until, useFreshHome } from './support';

const home = useFreshHome();
const cache = () => join(home(), 'cache', 'temporal-sql-backfill');
beforeEach(() => {
  process.env.XDG_CACHE_HOME = join(home(), 'cache');
});

describe('an install', () => {
  const fetch = jest.fn(async (target: string) => writeFileSync(join(target, 'program'), 'whole'));
  const download = { folder: 'tool-1', title: 'Tool', proof: 'program', fetch };
  beforeEach(() => fetch.mockClear());

  test('happens once, however many ask at once', async () => {
    const folders = await Promise.all([1, 2, 3, 4].map(() => installOnce(download)));
    expect(new Set(folders)).toEqual(new Set([join(cache(), 'tool-1')]));
    expect(fetch).toHaveBeenCalledTimes(1);
  });

  test('waits for another process, and takes over when that is killed halfway', async () => {
    const halfway = join(home(), 'halfway');
    const other = otherCommand(`load('./local/install').installOnce({
      folder: 'tool-1', title: 'Tool', proof: 'program',
      fetch: (target) => new Promise((resolve) => {
        fs.writeFileSync(target + '/program', 'half');
        fs.writeFileSync(${JSON.stringify(halfway)}, '');
        setTimeout(resolve, 100000);
      }),
    })`);
    await until(() => existsSync(halfway));
    const onProgress = jest.fn();
    const installing = installOnce(download, { onProgress });
    await until(() => onProgress.mock.calls.length > 0);
    expect(onProgress).toHaveBeenCalledWith('Waiting for another command that is installing Tool');
    expect(fetch).not.toHaveBeenCalled();

    other.kill('SIGKILL');
    expect(readFileSync(join(await installing, 'program'), 'utf8')).toBe('whole');
    expect(readdirSync(join(cache(), 'partial', 'tool-1'))).toEqual([]);
  });

  test('is repeated when a cache cleaner has removed its program', async () => {
    rmSync(join(await installOnce(download), 'program'));
    expect(existsSync(join(await installOnce(download), 'program'))).toBe(true);
  });

  test('names the remedy when the cache cannot be written', async () => {
    writeFileSync(join(home(), 'cache'), '');
    await expect(installOnce(download)).rejects.toThrow(/Could not install Tool: .*Set XDG_CACHE_HOME/);
  });
});

describe('pip', () => {
  const pinned = { name: 'tool', version: '1.0', title: 'Tool', proof: 'tool/program', alternative: 'bring your own' };
  const python = execFileSync('python3', ['-c', 'import sys; print(sys.executable)'], { encoding: 'utf8' }).trim();
  let hash: string;

  // The real pip, with a folder that holds one small wheel in place of the index.
  beforeEach(() => {
    const [source, wheel] = [join(home(), 'source'), join(home(), 'tool-1.0-py3-none-any.whl')];
    const files = {
      'tool/program': 'whole',
      'tool-1.0.dist-info/METADATA': 'Metadata-Version: 2.1\nName: tool\nVersion: 1.0\nRequires-Dist: unneeded\n',
      'tool-1.0.dist-info/WHEEL': 'Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n',
      'tool-1.0.dist-info/RECORD': '',
    };
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(join(source, path, '..'), { recursive: true });
      writeFileSync(join(source, path), text);
    }
    execFileSync(python, ['-m', 'zipfile', '-c', wheel, ...readdirSync(source)], { cwd: source });
    hash = createHash('sha256').update(readFileSync(wheel)).digest('hex');
    Object.assign(process.env, { PIP_NO_INDEX: '1', PIP_FIND_LINKS: `file://${encodeURI(home())}` });
  });

  function onlyPython(script: string): void {
    process.env.PATH = join(home(), 'bin');
    fakeProgram(process.env.PATH, 'python3', `${script}\nexec "${python}" "$@"`);
  }

  test("installs a wheel whose hash is pinned, whatever the user's pip settings", async () => {
    Object.assign(process.env, { PIP_USER: '1', PIP_REQUIRE_VIRTUALENV: '1' });
    const onProgress = jest.fn();
    const folder = await pipInstall({ ...pinned, hashes: ['0'.repeat(64), hash] }, { onProgress });
    expect(readFileSync(join(folder, 'tool/program'), 'utf8')).toBe('whole');
    expect(onProgress).toHaveBeenCalledWith(expect.stringContaining('Installing collected packages: tool'));
  });

  test('refuses a wheel with another hash, and leaves nothing', async () => {
    await expect(pipInstall({ ...pinned, hashes: ['0'.repeat(64)] })).rejects.toMatchObject({
      code: 'install-failed',
      message: expect.stringMatching(/DO NOT MATCH THE HASHES.*or bring your own/),
    });
    expect(existsSync(join(cache(), 'tool-1.0'))).toBe(false);
  });

  test('comes from a virtual environment when Python has no pip module', async () => {
    onlyPython('[ "$2" = pip ] && exit 1');
    expect(existsSync(join(await pipInstall(pinned), 'tool/program'))).toBe(true);
  });

  test('is asked for when Python has neither pip nor venv', async () => {
    onlyPython('[ "$1" = -m ] && exit 1');
    await expect(pipInstall(pinned)).rejects.toThrow(/neither pip nor venv.*python3-pip/);
  });

  test('needs a Python', async () => {
    process.env.PATH = join(home(), 'empty');
    await expect(pipInstall(pinned)).rejects.toThrow(
      'there is no Python 3 on the PATH. Install it, or bring your own.',
    );
  });

  test("does not repeat an index's login", async () => {
    onlyPython('[ "$3" = install ] && { echo "ERROR: 403 for https://me:hunter2@index.invalid/tool" >&2; exit 1; }');
    await expect(pipInstall(pinned)).rejects.toThrow('403 for https://index.invalid/tool');
  });
});
