import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { Account } from '../answers/account.ts';
import { cache, renew } from '../answers/cache.ts';

/** Loads every answer again when the settings have changed, here or elsewhere, since a kind or a zone bears on most. */
export function useRenewalOnSettings(account: Account | undefined): void {
  const settings = useMemo(() => account && JSON.stringify(account.settings), [account]);
  const seen = useRef(settings);
  useEffect(() => {
    if (seen.current !== undefined && seen.current !== settings)
      for (const query of cache.getQueryCache().getAll()) renew(query);
    seen.current = settings;
  }, [settings]);
}
