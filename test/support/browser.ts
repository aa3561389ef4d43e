import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];

function findChromium(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path));
}

function installChromium(): void {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const apt = (...words: string[]) =>
    execFileSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=120', ...words], { env });
  apt('update');
  apt('install', '--yes', '--no-install-recommends', 'chromium');
}

/** Headless Chromium from PATH. Root, as in a CI container, gets Debian's package if there is none. */
export async function launchBrowser(): Promise<Browser> {
  if (!findChromium() && process.getuid?.() === 0) installChromium();
  const executablePath = findChromium();
  if (!executablePath) throw new Error(`This test needs one of ${NAMES.join(', ')} on PATH. Install Chromium.`);
  // Playwright's own flags already turn off background networking, updates and sync.
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
