import type { Command } from 'commander';
import type { EditOptions } from '../edits/carry-out.ts';
import { type PickOptions, withPickOptions } from '../edits/pick.ts';
import { withConsent, withNote } from '../options.ts';
import { withTargetOptions } from '../target.ts';

export function deleteCommand(program: Command): void {
  const command = program.command('delete').description("delete a device's readings, after saving them to a file");
  withTargetOptions(withNote(withConsent(withPickOptions(command)))).action(
    async (options: PickOptions & EditOptions) => {
      // Loaded only now, so that no other command waits for it.
      const { deletePicked } = await import('../edits/carry-out.ts');
      await deletePicked(options);
    },
  );
}
