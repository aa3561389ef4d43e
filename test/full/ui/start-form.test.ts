import { launchBrowser } from '../../support/browser';
import { eventually } from '../../support/command';
import { uniqueName, useHarness } from '../../support/harness';
import { temporalUiUrl } from '../../support/shared-servers';

const harness = useHarness();

test("the start form of Temporal's UI runs a backfill, and the UI shows its windows by their dates", async () => {
  await harness.execute('CREATE TABLE filled (last STRING) PARTITIONED BY (dt STRING) STORED AS PARQUET');
  const id = uniqueName('from-ui');
  const input = {
    sql: "INSERT OVERWRITE TABLE filled PARTITION (dt) SELECT 'date_end', 'date_start'",
    from: '2024-01',
    to: '2024-02',
  };
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 1400, height: 1000 } });
    page.setDefaultTimeout(90_000);
    await page.route(
      (url) => url.hostname !== '127.0.0.1',
      (route) => route.abort(),
    );
    const workflows = `${temporalUiUrl()}/namespaces/default/workflows`;
    await page.goto(
      `${workflows}/start-workflow?workflowId=${id}&taskQueue=${harness.taskQueue}&workflowType=backfill`,
    );
    await page.locator('.cm-content').first().fill(JSON.stringify(input));
    // Leaving the editor lays its text out anew, which moves the button from under a click.
    await page.locator('.cm-content').first().blur();
    await page.getByTestId('start-workflow-button').press('Enter');

    await eventually('the run exists', () =>
      harness
        .api()
        .status(id)
        .catch(() => undefined),
    );
    expect((await harness.api().follow(id)).status).toBe('completed');
    expect(await harness.rows('SELECT dt, last FROM filled ORDER BY dt')).toEqual([
      ['20240101', '20240131'],
      ['20240201', '20240229'],
    ]);

    await page.goto(`${workflows}/${id}`);
    await page.getByText('main 2024-02-01..2024-02-29').first().waitFor();
  } finally {
    await browser.close();
  }
});
