import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

const LISTEN = '0A';
const NAMES: Record<string, string> = { '0100007F': '127.0.0.1' };

/** The distinct addresses on which a process listens for TCP. */
export function listeningHosts(pid: number): string[] {
  return [...new Set(process.platform === 'linux' ? fromProc(pid) : fromLsof(pid))];
}

function fromProc(pid: number): string[] {
  const open = readdirSync(`/proc/${pid}/fd`).map((fd) => target(`/proc/${pid}/fd/${fd}`));
  return readdirSync('/proc/net')
    .filter((table) => /^tcp6?$/.test(table))
    .flatMap((table) => readFileSync(`/proc/net/${table}`, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === LISTEN && open.includes(`socket:[${fields[9]}]`))
    .map((fields) => fields[1]!.split(':')[0]!)
    .map((host) => NAMES[host] ?? host);
}

function fromLsof(pid: number): string[] {
  const listing = execFileSync('lsof', ['-a', '-nP', '-p', String(pid), '-iTCP', '-sTCP:LISTEN', '-Fn']).toString();
  return [...listing.matchAll(/^n(.*):\d+$/gm)].map((match) => match[1]!);
}

function target(link: string): string {
  try {
    return readlinkSync(link);
  } catch {
    return 'closed meanwhile';
  }
}
