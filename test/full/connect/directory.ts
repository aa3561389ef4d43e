import { createServer } from 'node:net';
import { listen } from '../../warehouse/helpers';

const BIND_REQUEST = 0x60;
const RESULT = { success: 0, invalidCredentials: 49 };

/** Just enough of LDAP for Hive to check a password: simple binds of under 128 bytes. It counts the failed ones. */
export async function startDirectory(password: string): Promise<{ url: string; failedBinds(): number }> {
  let failedBinds = 0;
  const server = createServer((socket) =>
    socket.on('data', (message) => {
      const [, , , , id = 0, operation, length = 0] = message;
      if (operation !== BIND_REQUEST) return void socket.end();
      // After the version come the name and the password, each behind a tag and a length.
      const given = message.toString('utf8', 14 + message[11]!, 7 + length);
      if (given !== password) failedBinds++;
      const result = given === password ? RESULT.success : RESULT.invalidCredentials;
      socket.write(Buffer.of(0x30, 12, 2, 1, id, 0x61, 7, 0x0a, 1, result, 4, 0, 4, 0));
    }),
  );
  return { url: `ldap://127.0.0.1:${(await listen(server)).port}`, failedBinds: () => failedBinds };
}
