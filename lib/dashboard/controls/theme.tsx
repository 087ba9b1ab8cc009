import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { recall, remember } from '../common/storage.ts';
import { IconButton } from './icon.tsx';

const systemIsDark = matchMedia('(prefers-color-scheme: dark)');
const { dataset } = document.documentElement;
const systemTheme = (): string => (systemIsDark.matches ? 'dark' : 'light');

function apply(theme = recall('theme') ?? systemTheme()): void {
  dataset.theme = theme;
  dispatchEvent(new Event('theme'));
}

/** Follows the system's theme, unless the viewer has chosen a different one. */
export function startTheme(): void {
  apply();
  systemIsDark.addEventListener('change', () => apply());
  // Paper is white, whatever the screen is.
  addEventListener('beforeprint', () => apply('light'));
  addEventListener('afterprint', () => apply());
}

export function useTheme(): string | undefined {
  const [theme, setTheme] = useState(dataset.theme);
  useEffect(() => {
    const update = (): void => setTheme(dataset.theme);
    addEventListener('theme', update);
    return () => removeEventListener('theme', update);
  }, []);
  return theme;
}

export function ThemeButton(): JSX.Element {
  const other = useTheme() === 'dark' ? 'light' : 'dark';
  const change = (): void => {
    remember('theme', other === systemTheme() ? undefined : other);
    apply(other);
  };
  return <IconButton icon="theme" label={`Switch to the ${other} theme`} onClick={change} />;
}
