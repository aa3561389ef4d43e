import { userInfo } from 'node:os';
import { backfillCommand } from '../../support/command';
import { createHdfsFile, startHdfs } from '../../support/servers/hdfs';
import { sparkUrl } from '../../support/shared-servers';

const FILES = {
  '/jobs/pipeline.yaml': Buffer.from('steps:\n  report: { script: sql/日报 1.sql }\n'),
  '/jobs/sql/日报 1.sql': Buffer.from("\ufeffSELECT '北京市',\r\n'date_start', 'date_end'", 'utf16le'),
};
let hdfs: Awaited<ReturnType<typeof startHdfs>>;

/** Not fetch, which gives up on the "100 Continue" that a DataNode sends unasked. */
beforeAll(async () => {
  hdfs = await startHdfs();
  for (const [path, body] of Object.entries(FILES)) {
    const url = `${hdfs.url}/webhdfs/v1${encodeURI(path)}?op=CREATE&user.name=${userInfo().username}`;
    await createHdfsFile(url, body);
  }
});
afterAll(() => hdfs?.stop());

describe.each(['webhdfs', 'hdfs'])('%s://', (scheme) => {
  const run = (path: string) => {
    const root = scheme === 'hdfs' ? hdfs.fsUrl : hdfs.url.replace('http', scheme);
    return backfillCommand(['run', root + path, '--from', '20240101', '--to', '20240102', '-u', sparkUrl(), '--json']);
  };

  test('a pipeline runs, with the UTF-16 script that lies beside it', async () => {
    expect((await run('/jobs/pipeline.yaml')).json()).toMatchObject({
      status: 'completed',
      windows: [{ step: 'report', results: [{ rows: [['北京市', '20240101', '20240102']] }] }],
    });
  });

  test('a missing file is refused by name', async () => {
    const { code, json } = await run('/jobs/none.sql');

    expect([code, json().error.message]).toEqual([2, expect.stringContaining('/jobs/none.sql')]);
  });
});
