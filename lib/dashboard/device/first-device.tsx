import type { DeviceId } from '../../core/readings/names.ts';
import { SECOND } from '../../core/time/time.ts';
import { type Account, firstDevice } from '../answers/account.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { amend } from '../common/place.ts';
import { Empty } from '../controls/states.tsx';

export const NO_READINGS = (
  <Empty title="No readings here">
    <p>Pick another site or device above. A new device appears as soon as it sends a reading.</p>
  </Empty>
);

/** Puts a device into an address that lacks one. The answer is whether there is any. */
export function useFirstDevice(account: Account, { site, device }: Partial<DeviceId>): Answer<boolean> {
  return useAnswer({
    key: ['first device', site, device],
    load: async (signal) => {
      if (site !== undefined && device !== undefined) return true;
      const found = await firstDevice(account, site, signal);
      // An address that names only a device must not lead to another's figures.
      if (found.device !== undefined && !signal.aborted) amend({ ...found, ...(device && { device }) }, true);
      return found.device !== undefined;
    },
    refresh: (found) => (found ? undefined : 3 * SECOND),
  });
}
