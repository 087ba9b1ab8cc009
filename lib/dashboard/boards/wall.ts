// A board on a wall. The address says so, so that it is still one after the browser is restarted.

import { useEffect } from 'preact/hooks';
import { amend } from '../common/place.ts';

export function enterWall(): void {
  amend({ wall: 'on' });
  // A browser may refuse, and the board then fills its window.
  document.documentElement.requestFullscreen?.().catch(() => undefined);
}

export function leaveWall(): void {
  amend({ wall: undefined });
}

/** Keeps the screen awake, and lets Escape leave. */
export function useWall(isWall: boolean): void {
  useEffect(() => {
    if (!isWall) return;
    const stopper = new AbortController();
    let lock: WakeLockSentinel | undefined;
    // Browsers give the lock only over HTTPS or on this computer, and take it back whenever the tab is hidden.
    const stayAwake = async (): Promise<void> => {
      lock = await navigator.wakeLock?.request().catch(() => undefined);
    };
    void stayAwake();
    document.addEventListener('visibilitychange', stayAwake, stopper);
    addEventListener('keydown', ({ key }) => key === 'Escape' && leaveWall(), stopper);
    return () => {
      if (document.fullscreenElement) void document.exitFullscreen();
      stopper.abort();
      void lock?.release();
    };
  }, [isWall]);
}
