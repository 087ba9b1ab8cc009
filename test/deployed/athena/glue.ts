// Stands in front of MiniStack's Glue, for Trino and for Windrow's functions. What Windrow declared passes unchanged.
import { refusal, startJsonService } from './json-service.ts';

/** Mends three answers for Trino. */
function asGlueWould(key: string, value) {
  // Glue gives 0 where none was declared, and Trino needs a number.
  if (key === 'StorageDescriptor') return { NumberOfBuckets: 0, ...value };
  // Glue gives none where none was declared. An empty one hides the comment by which Trino knows a view.
  if (key === 'Description' && value === '') return undefined;
  // Trino would take an empty owner for a real one, and so accept a view that names none.
  if (key === 'Owner' && value === '') return undefined;
  return value;
}

export const startGlue = (emulatorUrl: string) =>
  startJsonService(async (operation, input, { authorization, 'content-type': type }) => {
    async function call(name: string, body: object) {
      const headers = { authorization, 'x-amz-target': `AWSGlue.${name}`, 'content-type': type };
      const response = await fetch(emulatorUrl, { method: 'POST', headers, body: JSON.stringify(body) });
      const answer = JSON.parse(await response.text(), asGlueWould);
      if (!response.ok) throw refusal(answer.__type, answer.message ?? answer.Message);
      return answer;
    }
    if (operation !== 'BatchDeletePartition') return call(operation, input);
    // MiniStack deletes only one at a time.
    const { PartitionsToDelete, ...names } = input;
    for (const { Values } of PartitionsToDelete) await call('DeletePartition', { ...names, PartitionValues: Values });
    return {};
  });
