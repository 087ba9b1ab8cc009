// Settings kept in localStorage. If the browser blocks that, they last only until the page is closed.

/** The API is at the page's own address, including any path prefix. */
export const API_URL = location.origin + location.pathname.replace(/\/+$/, '');

type Setting = 'token' | 'theme' | 'signed out';

export function recall(setting: Setting): string | undefined {
  try {
    return localStorage.getItem(`${API_URL} ${setting}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(setting: Setting, value: string | undefined): void {
  try {
    if (value === undefined) localStorage.removeItem(`${API_URL} ${setting}`);
    else localStorage.setItem(`${API_URL} ${setting}`, value);
  } catch {
    // The browser blocks localStorage, so the setting is not kept.
  }
}
