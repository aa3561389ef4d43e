import { BackfillError } from '../model/errors';
import { type Execution, memoOf } from '../runs/executions';
import { beginningOf } from '../runs/history';
import type { Context } from './context';
import { reach } from './prepare';
import { type ChosenWarehouse, chooseWarehouse, isWarehouseGiven, LOCAL_IDENTITY } from './warehouse-choice';

/** The warehouse that the run wrote to. Its login was never stored, so it may have to be given again. */
export async function warehouseOfRun(context: Context, execution: Execution): Promise<ChosenWarehouse> {
  const recorded = memoOf(execution).backfillRun?.warehouse;
  const { loaded } = await beginningOf((await context.temporal()).client, execution);
  const chosen =
    recorded === LOCAL_IDENTITY && !isWarehouseGiven(context.options)
      ? await chooseWarehouse({ ...context.options, local: true }, context.config, undefined, context.note)
      : await context.optionalWarehouse(loaded?.job.options.warehouse);
  const needed = `The run "${execution.workflowId}" writes to ${recorded ?? 'a warehouse'}`;
  if (!chosen)
    throw new BackfillError(
      'invalid-input',
      `${needed}, and has no worker. Give its warehouse again: -u URL with -n and -w if it needs them, or --warehouse NAME.`,
    );
  if (recorded && chosen.identity !== recorded && chosen.name === undefined) {
    throw new BackfillError(
      'invalid-input',
      `${needed}, not to ${chosen.identity}. Give the same warehouse; if it has moved, name it in temporal.config.ts and pass --warehouse.`,
    );
  }
  await reach(context, chosen);
  return chosen;
}
