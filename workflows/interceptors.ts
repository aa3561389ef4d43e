import { defaultPayloadConverter, type WorkflowInterceptors, workflowInfo } from '@temporalio/workflow';

// Workflows of one worker can share a module's state, so records are kept by execution.
const records = new Map<string, unknown>();

export function detailsOnCancel(record: unknown): void {
  records.set(workflowInfo().runId, record);
}

/** The SDK closes a cancelled workflow without its failure's details. This puts the record back. */
export function interceptors(): WorkflowInterceptors {
  return {
    internals: [
      {
        concludeActivation: (input, next) => {
          const record = records.get(workflowInfo().runId);
          const cancel = input.commands.find((command) => command.cancelWorkflowExecution);
          if (cancel && record)
            cancel.cancelWorkflowExecution = { details: { payloads: [defaultPayloadConverter.toPayload(record)] } };
          if (cancel) records.delete(workflowInfo().runId);
          return next(input);
        },
      },
    ],
  };
}
