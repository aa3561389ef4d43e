import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { createServer } from 'node:https';
import { userInfo } from 'node:os';
import { readWebHdfs } from '../../../warehouse/webhdfs';
import { createHdfsFile, startHdfs } from '../../support/servers/hdfs';
import { failureOf, listen } from '../../warehouse/helpers';
import { makeCertificate } from './certificate';

const PATH = '/jobs/日报 #1+100%.sql';
const CONTENT = Buffer.from('\ufeffSELECT 1', 'utf16le');

let hdfs: Awaited<ReturnType<typeof startHdfs>>;
let root: string;

beforeAll(async () => {
  hdfs = await startHdfs();
  root = hdfs.url.replace('http', 'webhdfs');
  const path = PATH.split('/').map(encodeURIComponent).join('/');
  await createHdfsFile(
    `${hdfs.url}/webhdfs/v1${path}?op=CREATE&permission=600&user.name=${userInfo().username}`,
    CONTENT,
  );
}, 600_000);
afterAll(() => hdfs?.stop());

test('a file of any name is read byte for byte, up to the limit', async () => {
  expect(await readWebHdfs(root + PATH, CONTENT.length)).toEqual(CONTENT);
  expect((await failureOf(readWebHdfs(root + PATH, CONTENT.length - 1))).message).toMatch(/larger than the limit/);
});

test.each([
  ['/jobs/none.sql', /not found|does not exist/i],
  ['/jobs', /not a file/],
  [`${PATH}?user.name=eve`, /Permission denied: user=eve.*\?user\.name=NAME/],
  ['/jobs/../../../logs', /in full/],
])('%s is refused', async (path, message) => {
  expect(await failureOf(readWebHdfs(root + path))).toMatchObject({
    code: 'invalid-input',
    message: expect.stringMatching(message),
  });
});

test('swebhdfs verifies the certificate, and does not follow the NameNode out of TLS', async () => {
  const { caFile, keyFile } = await makeCertificate(hdfs.dir);
  let hidesRedirect = true;
  const gateway = createServer({ cert: readFileSync(caFile), key: readFileSync(keyFile) }, ({ url }, response) =>
    get(hdfs.url + url, { agent: false }, ({ headers: { location = '' } }) => {
      if (hidesRedirect) get(location, { agent: false }, (file) => file.pipe(response));
      else response.writeHead(307, { location }).end();
    }),
  );
  const { port, stop } = await listen(gateway);
  const location = `swebhdfs://localhost:${port}${PATH}`;
  try {
    expect(await readWebHdfs(location, 100, caFile)).toEqual(CONTENT);
    expect((await failureOf(readWebHdfs(location))).message).toMatch(/self-signed certificate.*--ca-file/);
    hidesRedirect = false;
    expect((await failureOf(readWebHdfs(location, 100, caFile))).message).toMatch(/redirects away/);
  } finally {
    stop();
  }
});
