// Usage: node isolate.js IP PORT COMMAND…
// Runs a server that ignores its bind address in a network namespace that has only loopback, and relays its one port.
const { execFileSync, spawn } = require('node:child_process');
const { connect, createServer } = require('node:net');

const [ip, port, file, ...args] = process.argv.slice(2);
const LOOPBACK = '127.0.0.1';

if (process.send) inside();
else outside();

function outside() {
  const relay = spawn('unshare', ['--map-root-user', '--net', ...process.argv], { stdio: [0, 1, 2, 'ipc'] });
  relay.on('exit', (code) => process.exit(code ?? 1));
  createServer({ pauseOnConnect: true }, (client) => relay.send('client', client)).listen(port, LOOPBACK);
}

function inside() {
  execFileSync(ip, ['link', 'set', 'lo', 'up']);
  const server = spawn(file, args, { stdio: 'inherit' });
  server.on('exit', (code) => process.exit(code ?? 1));
  process.on('disconnect', () => server.kill('SIGKILL'));
  process.on('message', (_, client) => {
    if (!client) return;
    const upstream = connect({ port, host: LOOPBACK, noDelay: true });
    client.setNoDelay().pipe(upstream).pipe(client);
    client.on('error', () => upstream.destroy());
    upstream.on('error', () => client.destroy());
  });
}
