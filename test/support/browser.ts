import { type Browser, chromium } from 'playwright-core';
import { findProgram, systemProgram } from './servers/system-packages';

/** Headless Chromium, under any of its usual names. */
export async function launchBrowser(): Promise<Browser> {
  const executablePath =
    findProgram('chromium-browser') ?? findProgram('google-chrome') ?? (await systemProgram('chromium', ['chromium']));
  // Playwright's own flags already turn off background networking, updates and sync.
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
}
